// A part of a page that loads and fails by itself.

import { Api } from "../api.js";
import { actions, button, el, fill } from "../dom.js";
import { path } from "../links.js";
import { failure, working } from "./messages.js";

export function card(title, body, ...controls) {
  const header = el("header", null, el("h2", null, title), controls.length && actions(controls));
  return el("section", { class: "panel", "aria-label": title }, header, body);
}

/**
 * An area filled by `load(api, progress)`. Its `reload()` loads it again, perhaps with another
 * function, and drops what is still on its way. `remedies(problem)` gives buttons for a refusal.
 */
export function area(page, load, { remedies = () => [], cancellable = false } = {}) {
  const body = el("div", { class: "stack", tabindex: -1 });
  let attempt = null;

  body.reload = async (loader = load) => {
    attempt?.abort();
    attempt = new AbortController();
    const signal = AbortSignal.any([page.signal, attempt.signal]);
    const progress = working();
    const showProgress = () => body.contains(progress) || replace(progress);
    const api = new Api(signal, (job) => {
      showProgress();
      progress.update(job.state === "queued" ? "Waiting for a worker…" : "Working…", job.progress);
      if (cancellable && !progress.querySelector("button")) progress.append(cancelButton(api, job));
    });
    // Old content stays, dimmed, through a quick reload, so that the page does not jump.
    // Another loader starts work, so its button goes at once and cannot be pressed twice.
    if (loader !== load || !body.hasChildNodes()) showProgress();
    body.ariaBusy = "true";
    let content;
    try {
      content = await loader(api, (text, share) => {
        showProgress();
        progress.update(text, share);
      });
    } catch (error) {
      if (!signal.aborted) content = failure(error, () => body.reload(loader), remedies(error));
    }
    if (signal.aborted) return;
    replace(content);
    body.ariaBusy = "false";
  };

  function replace(content) {
    const hadFocus = body.contains(document.activeElement);
    fill(body, content);
    if (hadFocus) body.focus({ preventScroll: true });
  }

  body.reload();
  return body;
}

function cancelButton(api, job) {
  const cancel = button("Cancel", async () => {
    try {
      await api.send("DELETE", path`/jobs/${job.id}`);
    } catch (error) {
      if (!api.signal.aborted) cancel.replaceWith(error.message);
    }
  });
  return cancel;
}

/** A titled area. A change to one of its `controls` loads it again. */
export function panel(page, title, load, { controls = [], ...options } = {}) {
  const body = area(page, load, options);
  for (const control of controls) control.addEventListener("change", () => body.reload());
  return Object.assign(card(title, body, ...controls), { reload: body.reload });
}
