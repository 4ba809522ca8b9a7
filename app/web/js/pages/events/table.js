// Events in a table, each with a way to delete it.

import { button, el, fill, note } from "../../dom.js";
import { MISSING, count, level, words } from "../../format.js";
import { path } from "../../links.js";
import { failure, working } from "../../ui/messages.js";
import { table } from "../../ui/table.js";

export const SHOWN = 50;

const VALUES = {
  split: (value) => (value >= 1 ? `${short(value)} for 1` : `1 for ${short(1 / value)}`),
  dividend: (value) => `${short(value)} a share`,
  spin_off: level,
  roll: (value) => `× ${short(value)}`,
};
const short = (value) => Number(value.toPrecision(6));

export const adjustsReturns = (event) => Object.hasOwn(VALUES, event.kind);

function time({ time, timezone }) {
  if (!time) return MISSING;
  return /^\d/.test(time) ? `${time} ${timezone ?? "local"}` : words(time);
}

/** The first of the `events`, with the `further` columns. `onDeleted` hears of a change. */
export function eventTable(page, label, events, further, onDeleted) {
  const shown = events.slice(0, SHOWN);
  const anyHas = (name) => shown.some((event) => event[name] != null);
  const columns = [
    { title: "Date", cell: (event) => event.date },
    { title: "Kind", style: "text", cell: (event) => event.kind },
    { title: "For", style: "text", cell: (event) => event.symbol ?? "Every ticker" },
    { title: "Time", style: "text", cell: time },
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
  return [
    table(label, columns, shown),
    events.length > SHOWN && note(`These are the first ${count(SHOWN)}. Filter or download for more.`),
  ];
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
    fill(cell, confirm, " ", button("Keep", () => offer().firstChild.focus()));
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
