// Each position's part in the risk of a portfolio or a basket.

import { el, note } from "../dom.js";
import { level, percent } from "../format.js";
import { column, distinct } from "../series.js";
import { horizonChoice, levelChoice } from "./controls.js";
import { TICKER, figure, listing } from "./listing.js";
import { panel } from "./panel.js";

/** `risk` is an answer's rows, and `amount` writes their figures and the `positions`. */
export function contributionsPanel(page, risk, positions, amount) {
  const horizon = horizonChoice(page, distinct(column(risk, "horizon")));
  const confidence = levelChoice(page, distinct(column(risk, "level")));
  const chosen = (row) => row.horizon === horizon.value && row.level === confidence.value;
  const load = () => contributions(page, risk.find(chosen), positions, amount);
  return panel(page, "Largest contributors", load, { controls: [horizon, confidence] });
}

function contributions(page, total, positions, amount) {
  const rows = total.contributions.map((part) => ({
    ...part,
    position: positions[part.ticker],
    share: total.value_at_risk ? part.value_at_risk / total.value_at_risk : null,
  }));
  const columns = [
    TICKER,
    figure("position", "Position", amount, "optional"),
    figure("value_at_risk", `VaR ${level(total.level)}`, amount),
    figure("share", "Share of VaR", percent),
    barColumn(rows, (row) => row.value_at_risk),
    figure("expected_shortfall", `ES ${level(total.level)}`, amount, "optional"),
  ];
  const { search, body } = listing(page, "Contributions", columns, rows, { sort: "value_at_risk" });
  return [
    search,
    body,
    note("They sum to the whole's figures. A negative one is a hedge: sort by VaR to see those."),
  ];
}

/** Each row's `loss` as a bar from a common zero: red to the right, and a gain green to the left. */
export function barColumn(rows, loss) {
  const losses = rows.map(loss);
  const low = losses.reduce((least, each) => Math.min(least, each), 0);
  const span = losses.reduce((most, each) => Math.max(most, each), 0) - low || 1;
  const cell = (row) => {
    const bar = el("span", { class: loss(row) < 0 ? "good" : "bad" });
    bar.style.marginLeft = `${(100 * (Math.min(loss(row), 0) - low)) / span}%`;
    bar.style.width = `${(100 * Math.abs(loss(row))) / span}%`;
    return el("div", { class: "bar", "aria-hidden": "true" }, bar);
  };
  return { title: "", style: "bars optional", cell };
}
