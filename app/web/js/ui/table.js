// Tables, headline figures and lists of facts.

import { button, el } from "../dom.js";

// A middling window hides "spare" columns, and a narrow one "optional" ones too. With more than
// this left, each row becomes a block.
const NARROW_COLUMNS = 5;
const isOptional = (style) => /optional|spare/.test(style);

/**
 * A column is {title, cell(row), style, hint, key}. The first one names the row. With `sorting`,
 * {key, descending, onSort(key)}, the columns that have a key can be sorted by.
 */
export function table(label, columns, rows, sorting = null) {
  const shown = columns.filter(Boolean);
  const line = (row) => {
    const cell = ({ title, cell, style }, index) => {
      return el(
        index ? "td" : "th",
        { class: style, scope: !index && "row", "data-title": title },
        cell(row),
      );
    };
    return el("tr", null, shown.map(cell));
  };
  const head = el(
    "thead",
    null,
    el(
      "tr",
      null,
      shown.map((each) => header(each, sorting)),
    ),
  );
  const crowded = shown.filter(({ style }) => !isOptional(style)).length > NARROW_COLUMNS;
  const grid = el(
    "table",
    { "aria-label": label, class: crowded && "crowded" },
    head,
    el("tbody", null, rows.map(line)),
  );
  return el("div", { class: "scroller" }, grid);
}

function header({ title, style, hint, key }, sorting) {
  const attributes = { scope: "col", class: style && style.replace("wrap", "text"), title: hint };
  if (!sorting || !key) return el("th", attributes, title);
  const order = key === sorting.key && (sorting.descending ? "descending" : "ascending");
  const control = button(title, () => sorting.onSort(key));
  control.dataset.key = key;
  return el("th", { ...attributes, "aria-sort": order }, control);
}

/** Each item is [label, value, remark]. */
export function tiles(items) {
  const tile = ([label, value, remark]) => {
    const below = remark && el("dd", { class: "note" }, remark);
    return el("div", null, el("dt", null, label), el("dd", { class: "value" }, value), below);
  };
  return el("dl", { class: "tiles" }, items.filter(Boolean).map(tile));
}

/** Each item is [label, value]; those with no value are left out. */
export function facts(items) {
  const fact = ([label, value]) =>
    value && el("div", null, el("dt", null, label), el("dd", null, value));
  return el("dl", { class: "facts" }, items.map(fact));
}
