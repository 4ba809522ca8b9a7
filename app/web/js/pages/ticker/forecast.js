// The latest forecast, and the realized volatility that led to it.

import { columns, el, note } from "../../dom.js";
import { instant, percent, points } from "../../format.js";
import { column, isUsed, latest, overTime } from "../../series.js";
import { COLOURS, VOLATILITY_AXIS, band, chart, dateAxis, line, markers } from "../../ui/chart.js";
import { rangeChoice } from "../../ui/controls.js";
import { message, uploadButton } from "../../ui/messages.js";
import { area, panel } from "../../ui/panel.js";
import { tiles } from "../../ui/table.js";
import { comingPanel, eventMarks } from "./events.js";
import { recordPanel } from "./record.js";

export function forecastView(page, ticker) {
  const range = rangeChoice(page);
  const headline = area(page, async () => figures(ticker, await ticker.forecast()), {
    remedies: () => [uploadButton(ticker.name)],
  });
  return [
    headline,
    panel(page, "Realized volatility and forecast", () => history(ticker, range.value), {
      controls: [range],
    }),
    ticker.volatility_1 != null && comingPanel(page, ticker),
    ticker.volatility_1 != null &&
      columns(
        panel(page, "Term structure", async () => termStructure(ticker, await ticker.forecast())),
        recordPanel(page, ticker, range),
      ),
  ];
}

/** A quantile of each horizon's outcome, as a volatility. */
function quantile(ticker, forecast, probability) {
  return ticker.annualize(forecast.quantiles?.[probability]);
}

function figures(ticker, { forecasts }) {
  const tile = (each) => {
    const [low, high] = ["0.05", "0.95"].map((p) => percent(quantile(ticker, each, p)));
    const remarks = [
      each.quantiles ? `90% band ${low} to ${high}` : "No band yet",
      each.total_variance && `${percent(each.total_volatility_annualized)} with overnight`,
      each.guarded && "The guard overrode the model",
    ];
    const label =
      each.horizon === 1 ? `Forecast for ${each.start}` : `Next ${each.horizon} sessions`;
    return [
      label,
      percent(each.volatility_annualized),
      remarks.filter(Boolean).map((text) => el("div", null, text)),
    ];
  };
  const moved =
    ticker.realized_change != null && `${points(ticker.realized_change)} points on the day`;
  return [
    note("Annualized volatility in trading hours"),
    tiles([
      [`Realized on ${ticker.as_of}`, percent(ticker.realized), moved],
      ...forecasts.map(tile),
    ]),
  ];
}

async function history(ticker, range) {
  // Why there is no forecast is told above; the history is worth seeing without one.
  const [{ data }, events, forecast] = await Promise.all([
    ticker.measures(),
    ticker.events(),
    ticker.forecast().catch(() => null),
  ]);
  const sessions = latest(data.filter(isUsed), range);
  if (!sessions.length)
    return message("No session is complete enough to use yet. The Data view says why.");
  const volatility = (session) => ticker.annualize(session.rv);
  const jumps = sessions.filter((session) => session.jump_detected);
  const ahead = forecast?.forecasts ?? [];
  const outlook = { x: column(ahead, "end"), y: column(ahead, "volatility_annualized") };
  return chart(
    `Realized volatility of ${ticker.name} by session, with its forecast`,
    [
      line("Realized", overTime(sessions, volatility), { color: COLOURS.blue }),
      markers("Jump day", { x: column(jumps, "date"), y: jumps.map(volatility) }, COLOURS.red),
      eventMarks(events, new Map(sessions.map((session) => [session.date, volatility(session)]))),
      line("Forecast of the mean up to that date", outlook, { color: COLOURS.orange, width: 2 }),
    ],
    { x: dateAxis(), y: VOLATILITY_AXIS },
  );
}

function termStructure(ticker, { forecasts, model, issued_at }) {
  const x = column(forecasts, "horizon");
  const edge = (probability) => forecasts.map((each) => quantile(ticker, each, probability));
  const curve = (name) => ({ x, y: column(forecasts, name) });
  const has = (name) => forecasts.some((each) => each[name]);
  const traces = [
    has("quantiles") && band("90% band", x, edge("0.05"), edge("0.95")),
    has("quantiles") && band("50% band", x, edge("0.25"), edge("0.75"), "#d9730d4d"),
    line("Trading hours", curve("volatility_annualized"), { color: COLOURS.orange, width: 2 }),
    has("total_variance") &&
      line("With overnight", curve("total_volatility_annualized"), {
        color: COLOURS.blue,
        dash: "dash",
      }),
  ];
  return [
    chart("Forecast volatility by horizon", traces, {
      x: { title: "Horizon, sessions", tickvals: x },
      y: VOLATILITY_AXIS,
      height: 270,
    }),
    note(
      `Mean over each horizon, issued by ${model} on ${instant(issued_at)}. ` +
        "Bands are for the outcome in trading hours.",
    ),
  ];
}
