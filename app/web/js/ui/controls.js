// Inputs with labels, and choices that are kept in the address.

import { Api } from "../api.js";
import { button, el, fill } from "../dom.js";
import { level, plural } from "../format.js";
import { RANGES } from "../series.js";
import { failure } from "./messages.js";

let lastId = 0;
const newId = () => `control-${++lastId}`;

export function field(label, input, hint = null, style = "") {
  input.id = newId();
  const help = hint && el("small", { id: newId() }, hint);
  if (help) input.setAttribute("aria-describedby", help.id);
  return el("div", { class: `field ${style}` }, el("label", { for: input.id }, label), input, help);
}

export function textInput(name, value, attributes = {}) {
  return el("input", { name, value, autocomplete: "off", spellcheck: "false", ...attributes });
}

/** `options` are [value, label] pairs, here and below. */
export function select(name, options, chosen) {
  const option = ([value, label]) =>
    el("option", { value, selected: String(value) === chosen }, label);
  return el("select", { name }, options.map(option));
}

export function checkbox(name, value, label, checked, title = null) {
  return el(
    "label",
    { class: "check", title },
    el("input", { type: "checkbox", name, value, checked }),
    label,
  );
}

/** Offer completions in a text input. The list that is returned must be put on the page. */
export function completions(input, values) {
  const list = el(
    "datalist",
    { id: newId() },
    values.map((value) => el("option", { value })),
  );
  input.setAttribute("list", list.id);
  return list;
}

function startingValue(page, key, options, fallback) {
  const values = options.map(([value]) => value);
  return values.find((value) => String(value) === page.state[key]) ?? fallback ?? values[0];
}

/** A row of buttons for `page.state[key]`. Like an input, it has a `value` and fires `change`. */
export function segments(page, key, label, options, fallback) {
  const group = el("div", { class: "segments", role: "group", "aria-label": label });
  const buttons = options.map(([value, text]) => {
    return button(text, () => {
      choose(value);
      page.remember({ [key]: String(value) });
      group.dispatchEvent(new Event("change"));
    });
  });
  function choose(value) {
    group.value = value;
    buttons.forEach((each, index) => (each.ariaPressed = String(options[index][0] === value)));
  }
  choose(startingValue(page, key, options, fallback));
  return fill(group, buttons);
}

/** The same as a menu, for many options. */
export function menu(page, key, label, options, fallback) {
  const input = select(key, options, String(startingValue(page, key, options, fallback)));
  const control = field(label, input);
  const read = () => (control.value = options[input.selectedIndex][0]);
  input.addEventListener("change", () => page.remember({ [key]: String(read()) }));
  read();
  return control;
}

export function rangeChoice(page, fallback = "1Y") {
  return segments(
    page,
    "range",
    "Period shown",
    Object.keys(RANGES).map((name) => [name, name]),
    fallback,
  );
}

export function horizonChoice(page, horizons) {
  const options = horizons.map((h, index) => [h, index ? String(h) : plural(h, "session")]);
  return segments(page, "horizon", "Horizon in sessions", options);
}

export function levelChoice(page, levels) {
  return segments(
    page,
    "level",
    "Confidence level",
    levels.map((each) => [each, level(each)]),
    levels.at(-1),
  );
}

/** Links to a page's `views`, each [name, title, render], and the render of the one in the address. */
export function viewTabs(page, views, linkTo) {
  const current = views.find(([name]) => name === page.state.view) ?? views[0];
  const tab = ([view, title]) =>
    el("a", { href: linkTo({ view }), "aria-current": view === current[0] && "page" }, title);
  return [el("nav", { class: "tabs", "aria-label": "Views" }, views.map(tab)), current[2]];
}

/** Saves a table as a file. A plain link could not carry the key. */
export function downloadButton(page, text, place, query, name) {
  const status = el("span", { class: "note", role: "status" });
  const control = button(text, async () => {
    if (control.ariaDisabled) return;
    control.ariaDisabled = "true";
    fill(status, " Preparing…");
    try {
      const file = await (await new Api(page.signal).answer(place, query)).blob();
      const href = URL.createObjectURL(file);
      el("a", { href, download: `${name}.${query.format}` }).click();
      URL.revokeObjectURL(href);
      fill(status);
    } catch (error) {
      if (!page.signal.aborted) fill(status, failure(error));
    }
    control.ariaDisabled = null;
  });
  control.ariaLabel = `${text}: download ${name}`;
  return el("span", null, control, status);
}
