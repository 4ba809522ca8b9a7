// Value at risk of a weighted basket. It is a job, so it waits to be asked for.

import { IMPATIENT } from "../../api.js";
import { actions, el, note, stack } from "../../dom.js";
import { finePercent, level, percent, plural } from "../../format.js";
import { column, distinct } from "../../series.js";
import { field, horizonChoice, levelChoice, textInput } from "../../ui/controls.js";
import { message, warnings } from "../../ui/messages.js";
import { area, card, panel } from "../../ui/panel.js";
import { riskTable } from "../../ui/risk-table.js";
import { table } from "../../ui/table.js";

const tidy = (number) => Number(number.toPrecision(10));

export function portfolioView(page, basket) {
  const given = new Map(page.state.weights?.split(",").map((pair) => pair.split(/:(?=[^:]*$)/)));
  const starting = (ticker) =>
    given.size
      ? tidy(100 * (given.get(ticker) ?? 0))
      : Number((100 / basket.tickers.length).toFixed(2));
  const inputs = basket.tickers.map((ticker) =>
    textInput(null, String(starting(ticker)), { type: "number", step: "any", required: true }),
  );
  const form = el(
    "form",
    { class: "stack" },
    el(
      "div",
      { class: "fields tall" },
      inputs.map((input, index) => field(`${basket.tickers[index]}, %`, input)),
    ),
    actions(
      el("button", { class: "primary" }, "Compute risk"),
      note("Shares of the portfolio's value; a short position is negative."),
    ),
  );
  const assess = async (api) =>
    results(
      page,
      basket,
      await api.get(`${basket.place}/risk`, { weights: page.state.weights, ...IMPATIENT }),
    );
  const outcome = area(page, (api) =>
    given.size ? assess(api) : message("Set the weights, then compute the risk."),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    page.remember({
      weights: inputs
        .map((input, index) => `${basket.tickers[index]}:${tidy(input.value / 100)}`)
        .join(),
    });
    outcome.reload(assess);
  });
  return [card("Weights", form), outcome];
}

function results(page, basket, answer) {
  const horizon = horizonChoice(page, distinct(column(answer.risk, "horizon")));
  const confidence = levelChoice(page, distinct(column(answer.risk, "level")));
  const chosen = () =>
    answer.risk.find((row) => row.horizon === horizon.value && row.level === confidence.value);
  const totals = stack(
    riskTable(answer.risk),
    note(
      `Losses as a share of the portfolio held from the close of ${answer.as_of}, ` +
        `by filtered historical simulation on ${plural(answer.n_returns, "return")}.`,
    ),
    warnings(answer.warnings, basket.warnings),
  );
  return [
    card("Value at risk (VaR) and expected shortfall (ES)", totals),
    panel(page, "Contributions", () => contributions(chosen(), answer.weights), {
      controls: [horizon, confidence],
    }),
  ];
}

function contributions(risk, weights) {
  const columns = [
    { title: "Member", style: "wrap", cell: (part) => part.ticker },
    { title: "Weight", cell: (part) => finePercent(weights[part.ticker]) },
    { title: `VaR ${level(risk.level)}`, cell: (part) => finePercent(part.value_at_risk) },
    { title: "Share of VaR", cell: (part) => percent(part.value_at_risk / risk.value_at_risk) },
    { title: `ES ${level(risk.level)}`, cell: (part) => finePercent(part.expected_shortfall) },
  ];
  const largestFirst = risk.contributions.toSorted((a, b) => b.value_at_risk - a.value_at_risk);
  return [
    table("Contributions", columns, largestFirst),
    note("They sum to the portfolio's figures. A negative one is a hedge."),
  ];
}
