// Events in a table, each with a way to delete it.

import { button, el, fill, note } from "../../dom.js";
import { MISSING, count, level, words } from "../../format.js";
import { path } from "../../links.js";
import { failure, working } from "../../ui/messages.js";
import { table } from "../../ui/table.js";

const FIRST_SHOWN = 10;

const VALUES = {
  split: splitRatio,
  dividend: (value) => `${short(value)} a share`,
  spin_off: level,
  roll: (value) => `× ${short(value)}`,
};
const short = (value) => Number(value.toPrecision(6));

export function splitRatio(ratio) {
  const isWhole = (value) => value >= 1 && Math.abs(value - Math.round(value)) < 1e-6;
  const old = [1, 2, 3, 4, 5].find((shares) => isWhole(ratio * shares));
  if (old) return `${Math.round(ratio * old)} for ${old}`;
  return ratio >= 1 ? `${short(ratio)} for 1` : `1 for ${short(1 / ratio)}`;
}

export const adjustsReturns = (event) => Object.hasOwn(VALUES, event.kind);

function time({ time, timezone }) {
  if (!time) return MISSING;
  return /^\d/.test(time) ? `${time} ${timezone ?? "local"}` : words(time);
}

/** The `events`, with the `further` columns. `onDeleted` hears of a change. */
export function eventTable(page, label, events, further, onDeleted) {
  const anyHas = (name) => events.some((event) => event[name] != null);
  const columns = [
    { title: "Date", cell: (event) => event.date },
    { title: "Kind", style: "wrap", cell: (event) => event.kind },
    { title: "For", style: "wrap", cell: (event) => event.symbol ?? "Every ticker" },
    { title: "Time", style: "text optional", cell: time },
    anyHas("value") && {
      title: "Value",
      cell: (event) => (adjustsReturns(event) ? VALUES[event.kind](event.value) : MISSING),
    },
    anyHas("announced") && {
      title: "Announced",
      style: "optional",
      cell: (event) => event.announced ?? MISSING,
    },
    ...further,
    { title: "Change", cell: (event) => deleteButton(page, event, onDeleted) },
  ];
  const holder = el("div", { class: "stack" });
  const show = (rows) => {
    const more = button(
      "Show more",
      () =>
        show(4 * rows)
          .querySelector("p button")
          ?.focus(),
      "link",
    );
    const rest = events.length > rows && note(`These are the first ${count(rows)}. `, more);
    return fill(holder, table(label, columns, events.slice(0, rows)), rest);
  };
  return show(FIRST_SHOWN);
}

function deleteButton(page, event, onDeleted) {
  const cell = el("span");
  const offer = () => {
    const control = button("Delete", ask, "link");
    control.ariaLabel = `Delete ${event.kind} of ${event.date}`;
    return fill(cell, control);
  };
  function ask() {
    const confirm = button(`Delete for ${event.symbol ?? "every ticker"}`, remove, "primary");
    fill(
      cell,
      confirm,
      " ",
      button("Keep", () => offer().firstChild.focus()),
    );
    confirm.focus();
  }
  async function remove() {
    fill(cell, working("Deleting…"));
    try {
      const response = await page.api.send("DELETE", path`/events/${event.id}`, { wait: 0 });
      await page.api.result((await response.json()).id);
      onDeleted();
    } catch (error) {
      if (!page.signal.aborted) fill(cell, failure(error, remove));
    }
  }
  return offer();
}
