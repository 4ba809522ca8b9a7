// Past forecasts against outcomes: those that were published, or else a backtest that says it is one.

import { badge, button, note } from "../../dom.js";
import { count, plural } from "../../format.js";
import { path } from "../../links.js";
import { latest, overTime } from "../../series.js";
import { knownBacktest, outdated, runBacktest } from "../../ui/backtests.js";
import { COLOURS, VOLATILITY_AXIS, chart, dateAxis, line } from "../../ui/chart.js";
import { horizonChoice } from "../../ui/controls.js";
import { message } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";

const MODEL = "auto";
const HORIZONS = [1, 5, 22, 66];

/** It covers the same `range` as the chart of realized volatility. */
export function recordPanel(page, ticker, range) {
  const horizon = horizonChoice(page, HORIZONS);
  const show = (source) => () => {
    page.remember({ record: source });
    self.reload();
  };
  const run = () =>
    self.reload(async (api) => replayed(api, await evaluate(page, api, ticker, horizon.value)));

  async function load(api) {
    const published =
      page.state.record === "backtest" ? null : await scored(api, ticker, horizon.value);
    if (published?.length) {
      return [
        comparison(ticker, published, "Published forecast", range.value),
        note(
          badge("Published", "good"),
          ` ${plural(published.length, "forecast")} with an outcome, each as first issued. `,
          button("Show a backtest", show("backtest"), "link"),
        ),
      ];
    }
    const suits = (study) => replaysDailyModel(study, horizon.value);
    const study = await knownBacktest(page, api, ticker, {
      kind: "evaluation",
      collection: "/evaluations",
      suits,
    });
    if (study) return replayed(api, study);
    const reason = published ? "No published forecast has an outcome at this horizon yet. " : "";
    const advice = `${reason}A backtest replays history, forecasting each session from earlier data only.`;
    return [message(advice, button("Run a backtest", run, "primary")), note(wayBack())];
  }

  async function replayed(api, study) {
    const rows = await api.rows(path`/evaluations/${study.id}/forecasts`, {
      model: MODEL,
      horizon: horizon.value,
    });
    const { window, scheme } = study.specification;
    return [
      outdated(study, ticker, run),
      comparison(ticker, rows, "Backtest forecast", range.value),
      note(
        badge("Backtest", "warning"),
        ` Never published: replayed out of sample on a ${scheme} window of ${count(window)} ` +
          "sessions. ",
        wayBack(),
      ),
    ];
  }

  const wayBack = () =>
    page.state.record === "backtest" && button("Show published forecasts", show(null), "link");
  const remedies = (problem) =>
    [problem.code !== "insufficient_history" && button("Run a backtest", run)].filter(Boolean);
  const self = panel(page, "Past forecasts against outcomes", load, {
    controls: [horizon],
    remedies,
  });
  range.addEventListener("change", () => self.reload());
  return self;
}

/** A correction publishes again for the same session, perhaps with hindsight, so the first stands. */
async function scored(api, ticker, horizon) {
  const first = new Map();
  for (const row of await api.rows(`${ticker.place}/forecasts`, {
    model: MODEL,
    horizons: horizon,
  })) {
    if (!first.has(row.as_of))
      first.set(row.as_of, { origin: row.as_of, forecast: row.variance, actual: row.actual });
  }
  const known = [...first.values()].filter((row) => row.actual != null);
  return known.sort((a, b) => a.origin.localeCompare(b.origin));
}

function replaysDailyModel({ specification, scores }, horizon) {
  const isDaily = ({ name, label, exogenous }) =>
    name === MODEL && label === MODEL && exogenous == null;
  const whole = !specification.start && !specification.end;
  return (
    whole &&
    specification.models.some(isDaily) &&
    scores.some((s) => s.model === MODEL && s.horizon === horizon)
  );
}

/** On a short history, the refusal names a window that fits. */
async function evaluate(page, api, ticker, horizon) {
  const request = { models: [MODEL], horizons: [horizon] };
  const attempt = (more) =>
    runBacktest(page, api, `${ticker.place}/evaluations`, { ...request, ...more });
  try {
    return await attempt({}).catch((problem) =>
      problem.window ? attempt({ window: problem.window }) : Promise.reject(problem),
    );
  } catch (error) {
    if (!api.signal.aborted) page.remember({ backtest: null });
    throw error;
  }
}

function comparison(ticker, rows, name, range) {
  const shown = latest(rows, range, "origin");
  const series = (field) => overTime(shown, (row) => ticker.annualize(row[field]), "origin");
  const traces = [
    line("Outcome", series("actual"), { color: COLOURS.blue, width: 1 }),
    line(name, series("forecast"), { color: COLOURS.orange, width: 1.7 }),
  ];
  return chart(`${name}s and their outcomes`, traces, {
    x: dateAxis("Session on which the forecast was made"),
    y: VOLATILITY_AXIS,
    height: 270,
  });
}
