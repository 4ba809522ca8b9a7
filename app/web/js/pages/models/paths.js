// How a comparison went over time: who gained on the benchmark, and whom the averages trusted.

import { note } from "../../dom.js";
import { percent } from "../../format.js";
import { path } from "../../links.js";
import { column, overTime } from "../../series.js";
import { chart, dateAxis, line, nthLine, percentAxis } from "../../ui/chart.js";
import { menu } from "../../ui/controls.js";
import { message } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { table } from "../../ui/table.js";

const MOST_DRAWN = 6;
const ORIGINS = dateAxis("Session on which the forecast was made");
const LOSSES = {
  qlike: {
    unit: "QLIKE",
    of: ({ actual, forecast }) => actual / forecast - Math.log(actual / forecast) - 1,
  },
  mse: {
    unit: "squared error, %⁴",
    of: ({ actual, forecast }) => ((actual - forecast) * 1e4) ** 2,
  },
};

export function lossPanel(page, study, ranked) {
  return panel(page, "Cumulative loss against the benchmark", async (api) => {
    const { benchmark, loss } = study.specification;
    const scores = ranked().filter((score) => score[loss] != null);
    const rivals = column(scores, "model").filter((model) => model !== benchmark);
    if (rivals.length === scores.length || !rivals.length) {
      return message(
        `This chart needs the benchmark, ${benchmark}, and another among the models. ` +
          "Add them and run again.",
      );
    }
    const rows = await api.rows(path`/evaluations/${study.id}/forecasts`, {
      horizon: scores[0].horizon,
      limit: 100_000,
    });
    const paths = Map.groupBy(rows, (row) => row.model);
    const base = new Map(paths.get(benchmark).map((row) => [row.origin, LOSSES[loss].of(row)]));
    const traces = rivals.map((model, index) => {
      let gain = 0;
      const total = (row) => (gain += base.get(row.origin) - LOSSES[loss].of(row));
      return line(model, overTime(paths.get(model), total, "origin"), nthLine(index), {
        visible: index < MOST_DRAWN,
      });
    });
    return [
      chart("Cumulative loss differences", traces, {
        x: ORIGINS,
        y: { title: `Loss saved, ${LOSSES[loss].unit}`, hoverformat: ",.2f" },
      }),
      note(
        `The loss of ${benchmark} less the model's, summed. A rising line is beating it; ` +
          "one step means that a few days decide. The legend shows and hides lines.",
      ),
    ];
  });
}

export function weightsPanel(page, study, horizon) {
  const ran = column(study.scores, "model");
  const averages = study.specification.models.filter(
    ({ name, label, members }) => (members || name === "auto") && ran.includes(label),
  );
  if (!averages.length) {
    return panel(page, "Averaging weights", () =>
      message("Add auto or one of the avg- models to see how it weighs its members."),
    );
  }
  const model = menu(
    page,
    "average",
    "Average",
    averages.map(({ label }) => [label, label]),
    averages.at(-1).label,
  );
  const load = async (api) => {
    const rows = await api.rows(path`/evaluations/${study.id}/weights`, {
      model: model.value,
      horizon: horizon.value,
      limit: 100_000,
    });
    if (!rows.length) return message("This model has no weights at this horizon. Choose another.");
    const members = [...Map.groupBy(rows, (row) => row.member)];
    if (members.every(([, own]) => own.every(({ weight }) => weight === own[0].weight)))
      return fixedWeights(members);
    const traces = members.map(([name, own], index) => ({
      name,
      x: column(own, "origin"),
      y: column(own, "weight"),
      mode: "none",
      stackgroup: "weights",
      fillcolor: nthLine(index).color + (nthLine(index).dash === "solid" ? "d9" : "66"),
    }));
    return chart("Weight of each member", traces, {
      x: ORIGINS,
      y: { ...percentAxis("Weight"), range: [0, 1] },
    });
  };
  return panel(page, "Averaging weights", load, { controls: [model] });
}

function fixedWeights(members) {
  const columns = [
    { title: "Member", style: "wrap", cell: ([name]) => name },
    { title: "Weight", cell: ([, own]) => percent(own[0].weight) },
  ];
  return [
    table("Averaging weights", columns, members),
    note("These weights were the same for every forecast."),
  ];
}
