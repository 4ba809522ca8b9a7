// Elements are built here and never parsed from markup, so a string is always shown as text.

/** An element. `on...` attributes are listeners; a null, undefined or false one is left out. */
export function el(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false)
      element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replace an element's children. Arrays are flattened, and what is empty is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

export const note = (...text) => el("p", { class: "note" }, text);
export const badge = (text, tone = "", title = null) =>
  el("span", { class: `badge ${tone}`, title: title?.replaceAll("`", "") }, text);
export const actions = (...children) => el("div", { class: "actions" }, children);
export const columns = (...panels) => el("div", { class: "columns" }, panels);
export const stack = (...children) => el("div", { class: "stack" }, children);
export const anchor = (href, text, style = null) => el("a", { href, class: style }, text);

export function button(text, onclick, style = null) {
  return el("button", { type: "button", class: style, onclick }, text);
}

export function disclosure(summary, ...children) {
  return el("details", null, el("summary", null, summary), children);
}

export function heading(title, ...beside) {
  return el("div", { class: "heading" }, el("h1", null, title), beside);
}
