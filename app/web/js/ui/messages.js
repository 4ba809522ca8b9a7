// Empty, loading, warning and error states.

import { Problem } from "../api.js";
import { actions, anchor, button, el } from "../dom.js";
import { plural, words } from "../format.js";
import { askForKey } from "../key.js";
import { link } from "../links.js";

/** The service puts `backticks` around the names of parameters and columns. */
function withCode(text) {
  if (typeof text !== "string") return text;
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? el("code", null, part) : part));
}

function box(tone, role, text, controls) {
  const offered = controls.flat().filter(Boolean);
  return el(
    "div",
    { class: `message ${tone}`, role },
    el("p", null, withCode(text)),
    offered.length && actions(offered),
  );
}

export const message = (text, ...controls) => box("", null, text, controls);
export const warning = (text, ...controls) => box("warning", null, text, controls);
export const success = (text, ...controls) => box("success", "status", text, controls);
export const refusal = (text, ...controls) => box("error", "alert", text, controls);
export const uploadButton = (ticker) =>
  anchor(link("/upload", { ticker }), "Upload data", "button");

/** An error and its way out. `remedies` are the caller's own buttons, where it knows better. */
export function failure(error, retry, remedies = []) {
  if (!(error instanceof Problem)) {
    console.error(error);
    return refusal(`This could not be shown (${error.message}). Reload the page.`);
  }
  if (error.status === 401 || error.status === 403) {
    return warning(
      error.detail,
      button("Enter a key", () => askForKey(error.detail)),
    );
  }
  if (error.status === 409 || error.code === "needs_intraday_prices") {
    return message(error.detail, remedies.length ? remedies : uploadButton());
  }
  const passing = error.code === "unreachable" || error.status === 429 || error.status >= 500;
  return refusal(error.detail, remedies, passing && retry && button("Try again", () => retry()));
}

/** A progress line. `update(text, share)` changes it; with no share the bar only shows activity. */
export function working(text = "Loading…") {
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const label = el("span", { role: "status" }, text);
  const line = el("div", { class: "working" }, bar, label);
  line.update = (newText, share) => {
    if (label.textContent !== newText) label.textContent = newText;
    if (share) bar.value = share;
    else bar.removeAttribute("value");
  };
  return line;
}

export function openWarnings(notices) {
  const shown = warnings(notices.filter(({ code }) => code !== "dry_run"));
  return shown && Object.assign(shown, { open: true });
}

export function noticeList(notices) {
  const item = ({ code, detail, about }) => {
    const title = el("strong", null, about && `${about}: `, words(code), ". ");
    return el("li", null, title, withCode(detail));
  };
  return el("ul", { class: "notices" }, notices.map(item));
}

export function staleness(asOf, cause = "A later session has closed.") {
  return warning(
    `Stale, as of ${asOf}. ${cause} Upload newer data before relying on these numbers.`,
  );
}

/** Warnings under one line that names them all, less any that the page has `told` already. */
export function warnings(all, told = []) {
  const notices = all.filter(
    ({ code, detail }) => code !== "stale" && !told.some((each) => each.detail === detail),
  );
  if (!notices.length) return null;
  const names = [...new Set(notices.map(({ code }) => words(code).toLowerCase()))];
  const summary = el("summary", null, `${plural(notices.length, "warning")}: ${names.join(", ")}`);
  return el("details", { class: "message warning" }, summary, noticeList(notices));
}
