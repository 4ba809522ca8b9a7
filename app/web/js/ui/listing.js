// A table of any length, sorted here and shown a page at a time.

import { actions, anchor, button, el, fill, note } from "../dom.js";
import { tickerLink } from "../links.js";
import { column } from "../series.js";
import { textInput } from "./controls.js";
import { message } from "./messages.js";
import { table } from "./table.js";

export const TICKER = {
  key: "ticker",
  title: "Ticker",
  style: "wrap",
  cell: ({ ticker }) => anchor(tickerLink(ticker), ticker),
};

/**
 * Rows that each have a `ticker`, with a search if they fill more than a page. The address keeps the
 * search, the order and the page. `onShow` hears which tickers are in view.
 */
export function listing(page, label, allColumns, rows, options = {}) {
  const { size = 15, sort = "ticker", ascending = sort === "ticker", onShow } = options;
  const columns = allColumns.filter(Boolean);
  const body = el("div", { class: "stack" });

  function update(changes, focus = null) {
    page.remember(changes);
    const isChosen = columns.some(({ key }) => key && key === page.state.sort);
    const key = isChosen ? page.state.sort : sort;
    const descending = isChosen ? page.state.order === "desc" : !ascending;
    const found = sorted(matching(rows, search.value), key, descending);
    const pages = Math.ceil(found.length / size);
    const number = Math.max(1, Math.min(parseInt(page.state.page) || 1, pages));
    const visible = found.slice((number - 1) * size, number * size);
    const onSort = (by) => {
      const down = by === key ? !descending : by !== "ticker";
      update({ sort: by, order: down ? "desc" : "asc", page: null }, by);
    };
    const turn = (to, from) => update({ page: to }, from);
    fill(
      body,
      found.length
        ? table(label, columns, visible, { key, descending, onSort })
        : message("No ticker matches. Shorten the search."),
      pages > 1 && pager(number, pages, turn),
    );
    if (focus) body.querySelector(`[data-key="${focus}"]`).focus();
    onShow?.(column(visible, "ticker"));
  }

  const search = textInput("search", page.state.search, {
    type: "search",
    class: "search",
    placeholder: "Search tickers",
    "aria-label": "Search tickers",
    oninput: () => update({ search: search.value, page: null }),
  });
  update({});
  const isSearched = options.searched || rows.length > size || search.value;
  return { search: isSearched && search, body };
}

/** A column that shows `row[key]` and sorts by it. */
export function figure(key, title, format, style = null) {
  return { key, title, style, cell: (row) => format(row[key]) };
}

function matching(rows, search) {
  return rows.filter((row) => row.ticker.includes(search.trim().toUpperCase()));
}

/** Rows without a value go last in both directions. */
function sorted(rows, key, descending) {
  const order = (a, b) => (descending ? -1 : 1) * ((a > b) - (a < b));
  return rows.toSorted((a, b) => (a[key] == null) - (b[key] == null) || order(a[key], b[key]));
}

function pager(number, pages, turn) {
  const step = (text, to) => {
    const possible = to >= 1 && to <= pages;
    const control = button(text, () => possible && turn(to, text));
    control.dataset.key = text;
    control.ariaDisabled = String(!possible);
    return control;
  };
  return actions(
    step("Previous", number - 1),
    note(`Page ${number} of ${pages}`),
    step("Next", number + 1),
  );
}
