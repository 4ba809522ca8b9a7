// What was published for a portfolio, and when.

import { IMPATIENT } from "../../api.js";
import { note } from "../../dom.js";
import { count, instant, level } from "../../format.js";
import { overTime } from "../../series.js";
import { COLOURS, chart, dateAxis, line, moneyAxis } from "../../ui/chart.js";
import { downloadButton, levelChoice } from "../../ui/controls.js";
import { message } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { LEVELS } from "../../ui/risk-backtest.js";
import { table } from "../../ui/table.js";

const LISTED = 20;

export function historyView(page, book) {
  const place = `${book.place}/risk-history`;
  const confidence = levelChoice(page, LEVELS);
  const name = `${book.portfolio}-risk-history`;
  const download = downloadButton(page, "CSV", place, { format: "csv" }, name);
  const load = async (api) =>
    history(book, await api.rows(place, { horizon: 1, level: confidence.value, ...IMPATIENT }));
  return panel(page, "Published one-session risk", load, { controls: [confidence, download] });
}

function history(book, issues) {
  if (!issues.length) return message("No risk has been published yet. The Risk view says why.");
  const comparable = issues.filter(({ currency }) => currency === book.currency);
  const lastOfEach = new Map(comparable.map((issue) => [issue.as_of, issue]));
  const days = [...lastOfEach.keys()].sort().map((day) => lastOfEach.get(day));
  const curve = (name) => overTime(days, (issue) => issue[name], "as_of");
  const confidence = level(issues[0].level);
  const inCurrency = (name) => (issue) => `${book.amount(issue[name])} ${issue.currency}`;
  const columns = [
    { title: "As of", cell: (issue) => issue.as_of },
    { title: "Published", style: "wrap", cell: (issue) => instant(issue.issued_at) },
    { title: "Positions, version", style: "optional", cell: (i) => count(i.positions_version) },
    { title: `VaR ${confidence}`, cell: inCurrency("value_at_risk") },
    { title: `ES ${confidence}`, style: "optional", cell: inCurrency("expected_shortfall") },
  ];
  const traces = [
    line("VaR", curve("value_at_risk"), { color: COLOURS.blue }),
    line("ES", curve("expected_shortfall"), { color: COLOURS.orange }),
  ];
  return [
    days.length > 1 &&
      chart("Published risk by session", traces, {
        x: dateAxis("As of"),
        y: moneyAxis(`Loss, ${book.currency}`),
      }),
    table("Publications", columns, issues.slice(-LISTED).reverse()),
    note(
      "Risk is published whenever the positions or their data change, and is never rewritten. ",
      issues.length > LISTED && `These are the latest ${LISTED} of ${count(issues.length)}.`,
    ),
  ];
}
