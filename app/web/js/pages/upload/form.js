// The file, and the settings that correct what is detected.

import { actions, disclosure, el, fill, note } from "../../dom.js";
import { completions, field, select, textInput } from "../../ui/controls.js";

const CALENDARS = [
  "XNYS",
  "FX",
  "24/7",
  "CMES",
  "XLON",
  "XETR",
  "XPAR",
  "XTKS",
  "XHKG",
  "XSHG",
  "XBOM",
  "XASX",
];
const DETECT = ["", "Detect"];
const CHOICES = {
  kind: [
    DETECT,
    ["trades", "Trades"],
    ["quotes", "Quotes"],
    ["bars", "Bars"],
    ["daily", "Daily measures"],
  ],
  stamp: [DETECT, ["start", "Start"], ["end", "End"]],
  day_first: [DETECT, ["true", "Day first"], ["false", "Month first"]],
  decimal: [DETECT, ["point", "Point"], ["comma", "Comma"]],
  units: [DETECT, ["decimal", "Decimal"], ["percent", "Percent"]],
  mode: [
    ["", "Merge with it"],
    ["replace", "Replace all of it"],
  ],
};

export function uploadForm(page, { onCheck, onChange }) {
  const text = (name, attributes) => textInput(name, page.state[name], attributes);
  const choice = (name) => select(name, CHOICES[name], page.state[name]);
  const picker = el("input", { type: "file", required: true, "aria-label": "File to upload" });
  const [calendar, timezone] = [text("calendar"), text("timezone")];
  const corrections = disclosure(
    "Correct what is detected",
    el(
      "div",
      { class: "fields" },
      field("Kind of data", choice("kind")),
      field("Time zone of stamps", timezone, "If they carry none"),
      field("Columns", text("columns"), "Such as time:DT,price:LAST or rv:RV5", "wide"),
      field("Bars stamped at", choice("stamp")),
      field("Bar length, seconds", text("bar_seconds", { type: "number", min: 1 })),
      field("Order of dates", choice("day_first")),
      field("Date", text("date", { type: "date" }), "If stamps are times of day"),
      field("Decimal mark", choice("decimal")),
      field("Units", choice("units"), "Of a daily file's returns"),
      field("Encoding", text("encoding")),
      field("Symbol", text("symbol"), "To take one of several"),
      field("Sheet", text("sheet"), "Or one member of an archive"),
      field("Holidays to add", text("holidays"), "Such as 2027-01-01,2027-02-05", "wide"),
      field("Special sessions", text("special_sessions"), "Such as 2027-10-29:18:00-19:00", "wide"),
    ),
  );
  const element = el(
    "form",
    { class: "stack" },
    dropZone(picker),
    el(
      "div",
      { class: "fields" },
      field("Ticker", text("ticker"), "Leave empty to use the file's own symbols", "wide"),
      field("Calendar", calendar, "By default its own, or XNYS"),
      field("If the ticker has data", choice("mode")),
    ),
    corrections,
    actions(el("button", null, "Check the file")),
    completions(calendar, CALENDARS),
    completions(timezone, ["UTC", ...Intl.supportedValuesOf("timeZone")]),
  );

  const settings = () =>
    Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, value.trim()]));

  /** Change some settings, and check the file with them. */
  function apply(changes) {
    for (const [name, value] of Object.entries(changes)) element.elements[name].value = value;
    corrections.open ||= [...corrections.querySelectorAll("input, select")].some(
      (input) => input.value,
    );
    page.remember(settings());
    if (picker.files.length) element.requestSubmit();
  }

  function focus(name) {
    corrections.open ||= corrections.contains(element.elements[name]);
    element.elements[name].focus();
  }

  picker.addEventListener("change", () => (picker.files.length ? apply({}) : onChange()));
  element.addEventListener("input", ({ target }) => {
    if (target === picker) return;
    page.remember({ ...settings(), job: null });
    onChange();
  });
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onCheck();
  });
  apply({});
  return { element, settings, apply, focus, file: () => picker.files[0] };
}

function dropZone(picker) {
  const remark = note(
    "CSV, Parquet, Feather, DBN, a workbook or JSON, plain or packed. It is checked before it is stored.",
  );
  const zone = el("div", { class: "drop" }, el("strong", null, "Drop a file here"), picker, remark);
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length !== 1)
      return fill(remark, "Drop one file at a time, or a zip of several.");
    picker.files = event.dataTransfer.files;
    picker.dispatchEvent(new Event("change"));
  });
  return zone;
}
