import { count, level } from "../format.js";
import { column, distinct } from "../series.js";
import { table } from "./table.js";

/** A line for each horizon, with VaR and expected shortfall at each confidence level. */
export function riskTable(rows, amount) {
  const figure = (confidence, name, title) => ({
    title: `${title} ${level(confidence)}`,
    cell: (horizon) =>
      amount(rows.find((row) => row.level === confidence && row.horizon === horizon)?.[name]),
  });
  const levels = distinct(column(rows, "level"));
  const columns = [
    { title: "Sessions held", cell: count },
    ...levels.map((confidence) => figure(confidence, "value_at_risk", "VaR")),
    ...levels.map((confidence) => figure(confidence, "expected_shortfall", "ES")),
  ];
  return table("Value at risk", columns, distinct(column(rows, "horizon")));
}
