// Setting a portfolio's positions, from a file or from pasted rows. The service reads both.

import { IMPATIENT } from "../../api.js";
import { actions, anchor, button, disclosure, el, note, stack } from "../../dom.js";
import { money, plural } from "../../format.js";
import { path, portfolioLink } from "../../links.js";
import { completions, field, select, textInput } from "../../ui/controls.js";
import { openWarnings, success, uploadButton } from "../../ui/messages.js";
import { area } from "../../ui/panel.js";

const EXAMPLE = "symbol,value\nSPY,1000000\nQQQ,-500000";
const DECIMALS = [
  ["", "Detect"],
  ["point", "Point"],
  ["comma", "Comma"],
];
// A name, then a separator and a number: a position, where a header should be.
const HEADLESS = /^[^\t;,\n]+([\t;,]) *"?[-−+($€£¥.]*\d/;
const SPACED = /^([^\s;,]+) +([-−+]?[\d.,]+) *$/gm;

/** For an existing `book`, or for a new one unless its name `isTaken`. */
export function positionsForm(page, { book = null, isTaken = () => false, onStored }) {
  const name = textInput("name", book?.portfolio, { required: true, maxlength: 64 });
  const currency = textInput("currency", book?.currency ?? "USD", { required: true });
  const decimal = select("decimal", DECIMALS);
  const picker = el("input", { type: "file", "aria-label": "File of positions" });
  const pasted = el(
    "textarea",
    { rows: 7, spellcheck: "false", placeholder: EXAMPLE },
    book && asText(book.positions),
  );
  const form = el(
    "form",
    { class: "stack" },
    el(
      "div",
      { class: "columns" },
      el(
        "div",
        { class: "drop" },
        el("strong", null, "Drop a file of positions here"),
        picker,
        note("CSV, Excel or Parquet, with the columns symbol and value."),
      ),
      field(book ? "Or edit them here" : "Or paste them here", pasted),
    ),
    el(
      "div",
      { class: "fields" },
      !book && field("Name", name),
      field("Currency", currency),
      field("Decimal mark", decimal),
    ),
    actions(
      el("button", { class: "primary" }, book ? "Replace the positions" : "Create portfolio"),
      note("Market values in that currency. A short is negative."),
    ),
    completions(currency, Intl.supportedValuesOf("currency")),
  );
  const markButton = (mark) =>
    button(`The decimal mark is a ${mark}`, () => {
      decimal.value = mark;
      form.requestSubmit();
    });
  const remedies = ({ detail = "", tickers }) =>
    detail.includes("decimal=") ? ["point", "comma"].map(markButton) : forMissing(tickers);
  const outcome = area(page, () => null, { remedies });
  const typedName = () => name.value.trim().toUpperCase();

  function check() {
    const hasRows = picker.files.length || pasted.value.trim();
    pasted.setCustomValidity(hasRows ? "" : "Paste the positions, or choose a file.");
    name.setCustomValidity(
      isTaken(typedName()) ? "A portfolio has this name. Choose another, or open that one." : "",
    );
  }

  // Only one of the two is ever filled in, so what is on the screen is what is sent.
  picker.addEventListener("change", () => {
    if (!picker.files.length) return;
    pasted.value = "";
    name.value ||= picker.files[0].name.replace(/\..*/, "").replace(/[^\w-]+/g, "-");
    check();
  });
  pasted.addEventListener("input", () => (picker.value = ""));
  form.addEventListener("input", check);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    check();
    if (!form.reportValidity()) return;
    const query = { currency: currency.value.trim(), decimal: decimal.value, ...IMPATIENT };
    // Shown as it is sent, so that a refusal's line number is right.
    pasted.value = asTable(pasted.value.trim());
    const rows = picker.files[0] ?? new Blob([pasted.value]);
    outcome.reload(async (api) => {
      const place = path`/portfolios/${typedName()}`;
      const stored = await (await api.answer(place, query, "PUT", rows)).json();
      onStored(stored);
      return report(stored);
    });
  });
  check();
  return stack(form, outcome);
}

function asText(positions) {
  return ["symbol,value", ...Object.entries(positions).map((pair) => pair.join())].join("\n");
}

/** Rows as they are copied from a sheet or typed, perhaps with no header, or set off by spaces. */
function asTable(rows) {
  const text = rows.search(SPACED) === 0 ? rows.replace(SPACED, "$1\t$2") : rows;
  const separator = !/^[{[]/.test(text) && text.match(HEADLESS)?.[1];
  return separator ? `symbol${separator}value\n${text}` : text;
}

function forMissing(tickers = []) {
  const all = disclosure(`All ${tickers.length} missing`, note(tickers.join(", ")));
  return [tickers.length && uploadButton(), tickers.length > 10 && all].filter(Boolean);
}

function report({ portfolio, positions, gross, net, currency, warnings }) {
  const amount = money(gross);
  return [
    success(
      `Stored ${plural(Object.keys(positions).length, "position")}: ` +
        `${amount(gross)} ${currency} gross, ${amount(net)} net.`,
      anchor(portfolioLink(portfolio), `See the risk of ${portfolio}`, "button primary"),
    ),
    openWarnings(warnings),
  ];
}

/** Asks twice, since the risk history goes with it. */
export function deletion(page, book) {
  const ask = () => actions(button("Delete this portfolio", () => self.reload(confirm)));
  const confirm = () =>
    actions(
      note("Its positions and its risk history will be gone. Its tickers stay."),
      button(`Delete ${book.portfolio}`, () => self.reload(remove)),
      button("Keep it", () => self.reload()),
    );
  async function remove(api) {
    await api.send("DELETE", book.place);
    location.hash = "#/portfolios";
  }
  const self = area(page, ask);
  return self;
}
