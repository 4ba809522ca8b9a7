// How the one-session value at risk of a ticker or a portfolio would have held in the past.

import { badge, button, note } from "../dom.js";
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
} from "../format.js";
import { path } from "../links.js";
import { column, latest, overTime } from "../series.js";
import { knownBacktest, outdated, runBacktest } from "./backtests.js";
import { COLOURS, chart, dateAxis, line, markers } from "./chart.js";
import { downloadButton, levelChoice, rangeChoice } from "./controls.js";
import { message, uploadButton, warnings } from "./messages.js";
import { panel } from "./panel.js";
import { table } from "./table.js";

export const LEVELS = [0.95, 0.975, 0.99];
const LIGHTS = { green: "good", yellow: "warning", red: "bad" };

/** The `subject` gives its job's `kind`, and the words and units. Only a ticker has a `side`. */
export function riskBacktestPanel(page, subject, side = null) {
  const confidence = levelChoice(page, LEVELS);
  const range = rangeChoice(page, "5Y");
  const run = () => {
    const request = { side: side?.value, horizons: [1], levels: LEVELS };
    self.reload(async (api) =>
      results(api, await runBacktest(page, api, `${subject.place}/risk-backtests`, request)),
    );
  };
  const chosen = (score) => score.horizon === 1 && score.level === confidence.value;

  async function load(api) {
    const suits = (study) => (!side || study.side === side.value) && study.scores.some(chosen);
    const study = await knownBacktest(page, api, subject, {
      kind: subject.kind,
      collection: "/risk-backtests",
      suits,
    });
    if (study) return results(api, study);
    const advice =
      `A backtest replays ${subject.replays}, and counts the losses beyond the value at risk, ` +
      `beside ${subject.rivals}.`;
    return message(advice, button("Run a backtest", run, "primary"));
  }

  async function results(api, study) {
    const place = path`/risk-backtests/${study.id}/path`;
    const rows = await api.rows(place, { model: "auto", horizon: 1, level: confidence.value });
    const scores = study.scores.filter(chosen);
    const [{ n, first_origin, last_origin }] = scores;
    return [
      outdated(study, subject, run),
      exceptions(subject, latest(rows, range.value), study.side, confidence.value),
      table("Backtest scores", scoreColumns(subject.amount), scores),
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
      warnings(study.warnings, subject.warnings),
      downloadButton(
        page,
        "CSV of every forecast",
        place,
        { format: "csv" },
        `${subject.name}-risk-backtest`,
      ),
    ];
  }

  const remedies = () => [button("Run again", run), uploadButton(subject.ticker)];
  const self = panel(page, "One-session VaR and its exceptions", load, {
    controls: [confidence, range],
    remedies,
    cancellable: true,
  });
  side?.addEventListener("change", () => self.reload());
  return self;
}

function exceptions(subject, rows, side, confidence) {
  const gain = (row) => (side === "short" ? -row.return : row.return);
  const dots = (some) => ({ x: column(some, "date"), y: some.map(gain) });
  const traces = [
    markers(subject.outcome, dots(rows), COLOURS.grey, 3),
    line(
      `${level(confidence)} VaR`,
      overTime(rows, (row) => -row.value_at_risk),
      { color: COLOURS.blue },
    ),
    markers("Exception", dots(rows.filter((row) => row.exception)), COLOURS.red, 7),
  ];
  return chart("Outcomes against the value at risk", traces, { x: dateAxis(), y: subject.axis });
}

const scoreColumns = (amount) => [
  { title: "Model", cell: (score) => score.model },
  { title: "Exceptions", cell: (score) => count(score.exceptions) },
  { title: "Rate", cell: (score) => finePercent(score.exception_rate) },
  { title: "Kupiec p", cell: (score) => pValue(score.kupiec_pvalue) },
  { title: "Christoffersen p", cell: (score) => pValue(score.christoffersen_pvalue) },
  { title: "Mean VaR", cell: (score) => amount(score.mean_value_at_risk) },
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
