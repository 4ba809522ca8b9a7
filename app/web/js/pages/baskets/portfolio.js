// Value at risk of a weighted basket. It is a job, so it waits to be asked for.

import { IMPATIENT } from "../../api.js";
import { actions, anchor, el, note, stack } from "../../dom.js";
import { finePercent, money, plural } from "../../format.js";
import { contributionsPanel } from "../../ui/contributions.js";
import { field, select, textInput } from "../../ui/controls.js";
import { message, warnings } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";
import { riskTable } from "../../ui/risk-table.js";

const UNITS = [
  ["percent", "Percent of the value"],
  ["money", "Money"],
];
// Weights that add up to more than this many times the portfolio's value can only be money.
const MOST_LEVERAGE = 20;

const tidy = (number) => Number(number.toPrecision(12));
const grossOf = (weights) => [...weights].reduce((sum, each) => sum + Math.abs(each), 0);

export function portfolioView(page, basket) {
  const given = new Map(page.state.weights?.split(",").map((pair) => pair.split(/:(?=[^:]*$)/)));
  const inMoney = page.state.unit === "money" || grossOf(given.values()) > MOST_LEVERAGE;
  const unit = select("unit", UNITS, inMoney ? "money" : "percent");
  const scale = () => (unit.value === "money" ? 1 : 100);
  const starting = (ticker) =>
    given.size
      ? tidy(scale() * (given.get(ticker) ?? 0))
      : Number((100 / basket.tickers.length).toPrecision(4));
  const inputs = basket.tickers.map((ticker) =>
    textInput(null, String(starting(ticker)), { type: "number", step: "any", required: true }),
  );
  const weights = () => inputs.map((input) => tidy(input.value / scale()));
  const form = el(
    "form",
    { class: "stack" },
    el(
      "div",
      { class: "fields tall" },
      inputs.map((input, index) => field(basket.tickers[index], input)),
    ),
    actions(field("Weights are in", unit), el("button", { class: "primary" }, "Compute risk")),
    note(
      "A short position is negative. To import positions from a file, keep them and backtest " +
        "them, make a ",
      anchor("#/portfolios", "portfolio"),
      ".",
    ),
  );
  async function assess(api) {
    const query = { weights: page.state.weights, ...IMPATIENT };
    const isMoney = unit.value === "money";
    return results(page, basket, await api.get(`${basket.place}/risk`, query), isMoney);
  }
  const outcome = area(page, (api) =>
    given.size ? assess(api) : message("Set the weights, then compute the risk."),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (grossOf(weights()) > MOST_LEVERAGE) unit.value = "money";
    const pairs = weights().map((weight, index) => `${basket.tickers[index]}:${weight}`);
    page.remember({ weights: pairs.join(), unit: unit.value });
    outcome.reload(assess);
  });
  return [card("Weights", form), outcome];
}

function results(page, basket, answer, isMoney) {
  const amount = isMoney ? money(grossOf(Object.values(answer.weights))) : finePercent;
  const totals = stack(
    riskTable(answer.risk, amount),
    note(
      `Losses ${isMoney ? "in money on" : "as a share of"} the portfolio held from the close of ` +
        `${answer.as_of}, by filtered historical simulation on ` +
        `${plural(answer.n_returns, "return")}.`,
    ),
    warnings(answer.warnings, basket.warnings),
  );
  return [
    card("Value at risk (VaR) and expected shortfall (ES)", totals),
    contributionsPanel(page, answer.risk, answer.weights, amount),
  ];
}
