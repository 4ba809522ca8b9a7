// All the stored events.

import { el, heading, note } from "../../dom.js";
import { count } from "../../format.js";
import { downloadButton, field, textInput } from "../../ui/controls.js";
import { message } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";
import { eventTable } from "./table.js";
import { eventUpload } from "./upload.js";

const LISTED = 1000;

export function eventsPage(page) {
  const input = (name, attributes) => textInput(name, page.state[name], attributes);
  const form = el(
    "form",
    { class: "fields" },
    field("Symbol", input("symbol"), "* for those of every ticker"),
    field("Kind", input("kind")),
    field("From", input("start", { type: "date" })),
  );
  const filters = () => Object.fromEntries(new FormData(form));
  const list = area(page, async (api) => {
    const { data, next } = await api.get("/events", { ...filters(), limit: LISTED });
    if (!data.length) return message("There are no such events.");
    return [
      eventTable(page, "Events", data, [], () => list.reload()),
      next && note(`Over ${count(LISTED)} match. Narrow the filters, or download them all.`),
      downloadButton(page, "CSV", "/events", { ...filters(), format: "csv" }, "events"),
    ];
  });
  form.addEventListener("change", () => {
    page.remember(filters());
    list.reload();
  });
  return [
    heading("Events", note("Earnings and announcements; splits, dividends, spin-offs and rolls")),
    eventUpload(page, null, () => list.reload()),
    card("Stored events", el("div", { class: "stack" }, form, list)),
  ];
}
