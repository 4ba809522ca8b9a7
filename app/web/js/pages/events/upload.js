// A table of events is checked by a dry run, and stored only with the settings that were checked.

import { actions, button, el, note } from "../../dom.js";
import { count, plural } from "../../format.js";
import { completions, field, select, textInput } from "../../ui/controls.js";
import { message, openWarnings, success } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";

const DETECT = ["", "Detect"];

/** Rows that name no ticker go to `symbol`, if one is given. `onStored` hears of a change. */
export function eventUpload(page, symbol, onStored) {
  const picker = el("input", { type: "file", required: true, "aria-label": "Table of events" });
  const timezone = textInput("timezone");
  const owners = [
    [symbol, `${symbol} alone`],
    ["", "Every ticker"],
  ];
  const order = [DETECT, ["true", "Day first"], ["false", "Month first"]];
  const form = el(
    "form",
    { class: "stack" },
    el(
      "div",
      { class: "drop" },
      el("strong", null, "Drop a table of events here"),
      picker,
      note("With the columns kind and date, and as needed symbol, time, value and announced."),
    ),
    el(
      "div",
      { class: "fields" },
      field("Time zone of clock times", timezone, "By default each ticker's own"),
      symbol && field("A blank symbol means", select("symbol", owners)),
      field("Order of dates", select("day_first", order)),
      field("Decimal mark", select("decimal", [DETECT, ["point", "Point"], ["comma", "Comma"]])),
    ),
    actions(el("button", null, "Check the table")),
    completions(timezone, ["UTC", ...Intl.supportedValuesOf("timeZone")]),
  );
  const outcome = area(page, () => null, { remedies: () => [] });

  function send(dryRun) {
    const query = { ...Object.fromEntries(new FormData(form)), dry_run: dryRun };
    outcome.reload(async (api, progress) => {
      // A change of settings would drop the report of a table that is being stored all the same.
      form.inert = !dryRun;
      try {
        const sending = (share) => progress("Sending the table…", share);
        const report = await api.result(
          await api.upload("/events", query, picker.files[0], sending),
        );
        if (!dryRun) onStored();
        return [dryRun ? preview(report) : stored(report), openWarnings(report.warnings)];
      } finally {
        form.inert = false;
      }
    });
  }

  const preview = (report) =>
    message(
      `Nothing is stored yet. The table has ${summary(report)}.`,
      button("Store these events", () => send(false), "primary"),
    );
  picker.addEventListener("change", () => picker.files.length && form.requestSubmit());
  form.addEventListener("input", ({ target }) => target !== picker && outcome.reload());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(true);
  });
  return card("Add events", el("div", { class: "stack" }, form, outcome));
}

function summary({ added, replaced, unchanged }) {
  return `${plural(added, "new event")}, ${count(replaced)} changed and ${count(unchanged)} unchanged`;
}

function stored(report) {
  return success(
    `Stored ${summary(report)}. Published again: ${plural(report.tickers.length, "ticker")}.`,
  );
}
