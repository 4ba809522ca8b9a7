// Value at risk now, and how it would have held in the past.

import { badge, button, note } from "../../dom.js";
import {
  MISSING,
  count,
  finePercent,
  level,
  pValue,
  period,
  plural,
  threePlaces,
  words,
} from "../../format.js";
import { path } from "../../links.js";
import { column, latest, overTime } from "../../series.js";
import { COLOURS, chart, dateAxis, line, markers, percentAxis } from "../../ui/chart.js";
import { downloadButton, levelChoice, rangeChoice, segments } from "../../ui/controls.js";
import { message, uploadButton, warnings } from "../../ui/messages.js";
import { area, panel } from "../../ui/panel.js";
import { riskTable } from "../../ui/risk-table.js";
import { table } from "../../ui/table.js";
import { knownBacktest, outdated, runBacktest } from "./backtests.js";

const LEVELS = [0.95, 0.975, 0.99];
const LIGHTS = { green: "good", yellow: "warning", red: "bad" };

export function riskView(page, ticker) {
  const side = segments(page, "side", "Position", [
    ["long", "Long"],
    ["short", "Short"],
  ]);
  const remedies = () => [uploadButton(ticker.name)];
  const now = panel(
    page,
    "Value at risk (VaR) and expected shortfall (ES)",
    (api) => current(api, ticker, side.value),
    { controls: [side], remedies },
  );
  // With no closes there is nothing to test, and the first panel says so.
  const past = area(page, async () => {
    const { data } = await ticker.measures();
    return data.some((session) => session.return != null) && backtestPanel(page, ticker, side);
  });
  return [now, past];
}

async function current(api, ticker, side) {
  const { risk, as_of, n_returns, ...about } = await api.get(`${ticker.place}/risk`, { side });
  return [
    riskTable(risk),
    note(
      `Losses as a share of a ${side} position held from the close of ${as_of}, ` +
        `by filtered historical simulation on ${plural(n_returns, "return")}.`,
    ),
    warnings(about.warnings, ticker.warnings),
  ];
}

function backtestPanel(page, ticker, side) {
  const confidence = levelChoice(page, LEVELS);
  const range = rangeChoice(page, "5Y");
  const run = () => {
    const request = { side: side.value, levels: LEVELS };
    self.reload(async (api) =>
      results(api, await runBacktest(page, api, `${ticker.place}/risk-backtests`, request)),
    );
  };
  const chosen = (score) => score.horizon === 1 && score.level === confidence.value;

  async function load(api) {
    const suits = (study) => study.side === side.value && study.scores.some(chosen);
    const study = await knownBacktest(page, api, ticker, {
      kind: "risk_backtest",
      collection: "/risk-backtests",
      suits,
    });
    if (study) return results(api, study);
    const advice =
      "A backtest replays each past close, and counts the losses beyond its value at risk, " +
      "beside RiskMetrics and GJR-GARCH.";
    return message(advice, button("Run a backtest", run, "primary"));
  }

  async function results(api, study) {
    const place = path`/risk-backtests/${study.id}/path`;
    const rows = await api.rows(place, { model: "auto", horizon: 1, level: confidence.value });
    const scores = study.scores.filter(chosen);
    const [{ n, first_origin, last_origin }] = scores;
    return [
      outdated(study, ticker, run),
      exceptions(latest(rows, range.value), study.side, confidence.value),
      table("Backtest scores", SCORE_COLUMNS, scores),
      note(
        badge("Backtest", "warning"),
        ` Scores are out of sample, on all ${plural(n, "session")}, ` +
          `${period(first_origin, last_origin)}. `,
        `The exception rate should be near ${level(1 - confidence.value)}. ` +
          "A p-value under 0.05 rejects that rate (Kupiec), " +
          "or finds that exceptions cluster (Christoffersen). ",
        "The loss ratio is the quantile loss over that of auto, the model served; " +
          "the Basel light covers the last 250 sessions.",
      ),
      warnings(study.warnings, ticker.warnings),
      downloadButton(
        page,
        "CSV of every forecast",
        place,
        { format: "csv" },
        `${ticker.name}-risk-backtest`,
      ),
    ];
  }

  const remedies = () => [button("Run again", run), uploadButton(ticker.name)];
  const self = panel(page, "One-session VaR and its exceptions", load, {
    controls: [confidence, range],
    remedies,
    cancellable: true,
  });
  side.addEventListener("change", () => self.reload());
  return self;
}

function exceptions(rows, side, confidence) {
  const gain = (row) => (side === "long" ? row.return : -row.return);
  const dots = (some) => ({ x: column(some, "date"), y: some.map(gain) });
  const traces = [
    markers("Return on the position", dots(rows), COLOURS.grey, 3),
    line(
      `${level(confidence)} VaR`,
      overTime(rows, (row) => -row.value_at_risk),
      { color: COLOURS.blue },
    ),
    markers("Exception", dots(rows.filter((row) => row.exception)), COLOURS.red, 7),
  ];
  return chart("Returns against the value at risk", traces, {
    x: dateAxis(),
    y: percentAxis("Return, close to close"),
  });
}

const SCORE_COLUMNS = [
  { title: "Model", cell: (score) => score.model },
  { title: "Exceptions", cell: (score) => count(score.exceptions) },
  { title: "Rate", cell: (score) => finePercent(score.exception_rate) },
  { title: "Kupiec p", cell: (score) => pValue(score.kupiec_pvalue) },
  { title: "Christoffersen p", cell: (score) => pValue(score.christoffersen_pvalue) },
  { title: "Mean VaR", cell: (score) => finePercent(score.mean_value_at_risk) },
  {
    title: "Loss ratio",
    hint: "Quantile loss over that of auto",
    cell: (score) => threePlaces(score.quantile_loss_ratio),
  },
  {
    title: "Basel light",
    cell: ({ traffic_light: zone }) => (zone ? badge(words(zone), LIGHTS[zone]) : MISSING),
  },
];
