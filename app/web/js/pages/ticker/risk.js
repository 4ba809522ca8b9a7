// Value at risk now, and how it would have held in the past.

import { note } from "../../dom.js";
import { finePercent, plural, some } from "../../format.js";
import { percentAxis } from "../../ui/chart.js";
import { segments } from "../../ui/controls.js";
import { uploadButton, warnings } from "../../ui/messages.js";
import { area, panel } from "../../ui/panel.js";
import { riskBacktestPanel } from "../../ui/risk-backtest.js";
import { riskTable } from "../../ui/risk-table.js";

const BACKTEST = {
  kind: "risk_backtest",
  replays: "each past close",
  rivals: "RiskMetrics and GJR-GARCH",
  outcome: "Return on the position",
  axis: percentAxis("Return, close to close"),
  amount: finePercent,
};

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
    const hasReturns = data.some((session) => session.return != null);
    return hasReturns && riskBacktestPanel(page, { ...ticker, ...BACKTEST }, side);
  });
  return [now, past];
}

async function current(api, ticker, side) {
  const { risk, as_of, n_returns, ...about } = await api.get(`${ticker.place}/risk`, { side });
  const events = risk.at(-1).events.map(({ kind, session }) => `${kind} (${session})`);
  return [
    riskTable(risk, finePercent),
    note(
      `Losses as a share of a ${side} position held from the close of ${as_of}, ` +
        `by filtered historical simulation on ${plural(n_returns, "return")}.`,
      events.length && ` Events counted, by the session that holds each: ${some(events)}.`,
    ),
    warnings(about.warnings, ticker.warnings),
  ];
}
