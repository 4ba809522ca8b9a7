// Today's positions through the real returns of the past: the worst periods, or any that is chosen.

import { IMPATIENT } from "../../api.js";
import { actions, button, el, note } from "../../dom.js";
import { count, period, plural, signedPercent } from "../../format.js";
import { barColumn } from "../../ui/contributions.js";
import { field, horizonChoice, textInput } from "../../ui/controls.js";
import { TICKER, figure, listing } from "../../ui/listing.js";
import { message, warnings } from "../../ui/messages.js";
import { area, card, panel } from "../../ui/panel.js";
import { table, tiles } from "../../ui/table.js";

const LENGTHS = [1, 5, 22];
const NAMED = 3;

export function stressView(page, book) {
  const ask = (api, query) => api.get(`${book.place}/stress`, { ...query, ...IMPATIENT });
  return area(page, async (api) => {
    const stress = await ask(api, {});
    const length = horizonChoice(page, LENGTHS);
    const chosen = periodPanel(page, book, stress, ask);
    const load = () => worstPeriods(book, stress, length.value, chosen.show);
    return [panel(page, "Worst past periods", load, { controls: [length] }), chosen];
  });
}

const ofGross = (profit, { gross }) => signedPercent(gross ? profit / gross : null);

function worstPeriods(book, stress, length, show) {
  const worst = stress.worst.filter(({ sessions }) => sessions === length);
  if (!worst.length) return message(`The history is shorter than ${plural(length, "session")}.`);
  const losers = ({ contributions }) =>
    contributions
      .filter(({ profit }) => profit < 0)
      .slice(0, NAMED)
      .map(({ ticker }) => ticker)
      .join(", ");
  const columns = [
    {
      title: "Period",
      cell: ({ start, end }) => button(period(start, end), () => show(start, end), "link"),
    },
    { title: `Profit, ${book.currency}`, cell: ({ profit }) => book.amount(profit) },
    { title: "Of gross", style: "optional", cell: ({ profit }) => ofGross(profit, book) },
    { title: "Lost most", style: "wrap optional", cell: losers },
  ];
  return [
    table("Worst periods", columns, worst),
    note(
      "Today's positions, held without rebalancing through the real returns of " +
        `${period(stress.first_session, stress.as_of)}. Choose a period to see each position.`,
    ),
    warnings(stress.warnings),
  ];
}

function periodPanel(page, book, stress, ask) {
  const bounds = { type: "date", required: true, min: stress.first_session, max: stress.as_of };
  const [start, end] = ["start", "end"].map((name) => textInput(name, page.state[name], bounds));
  const outcome = area(page, async (api) => {
    if (!start.value || !end.value) return null;
    const answer = await ask(api, { start: start.value, end: end.value });
    return [breakdown(page, book, answer.period), warnings(answer.warnings, stress.warnings)];
  });
  const form = el(
    "form",
    null,
    actions(field("From", start), field("To", end), el("button", null, "Replay")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    page.remember({ start: start.value, end: end.value, page: null });
    outcome.reload();
  });
  function show(first, last) {
    [start.value, end.value] = [first, last];
    form.requestSubmit();
    form.scrollIntoView({ block: "nearest" });
  }
  const self = card("A period of your choice", el("div", { class: "stack" }, form, outcome));
  return Object.assign(self, { show });
}

function breakdown(page, book, { start, end, sessions, profit, filled, contributions }) {
  const rows = contributions.map((part) => ({ ...part, position: book.positions[part.ticker] }));
  const columns = [
    TICKER,
    figure("position", "Position", book.amount),
    figure("profit", "Profit", book.amount),
    barColumn(rows, (row) => -row.profit),
  ];
  const order = { sort: "profit", ascending: true };
  const { search, body } = listing(page, "Profit by position", columns, rows, order);
  return [
    tiles([
      [`Profit, ${book.currency}`, book.amount(profit), `${ofGross(profit, book)} of gross`],
      ["Sessions", count(sessions), period(start, end)],
      filled && ["Filled in", count(filled), "tickers or rates that lack returns here"],
    ]),
    search,
    body,
  ];
}
