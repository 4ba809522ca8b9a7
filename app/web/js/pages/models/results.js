// A finished comparison.

import { anchor, badge, columns, el, note } from "../../dom.js";
import {
  MISSING,
  count,
  instant,
  level,
  pValue,
  percent,
  period,
  plural,
  threePlaces,
} from "../../format.js";
import { link, path } from "../../links.js";
import { column, distinct } from "../../series.js";
import { downloadButton, horizonChoice } from "../../ui/controls.js";
import { message, noticeList, warnings } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { table } from "../../ui/table.js";
import { coefficientsPanel } from "./coefficients.js";
import { lossPanel, weightsPanel } from "./paths.js";

const SIGNIFICANCE = 0.05;

export function results(page, study) {
  if (study.basket) return message("This comparison is of a basket. Read it through the API.");
  if (!study.ticker) {
    const parts = study.evaluations.map(({ ticker, id }) =>
      anchor(link("/models", { run: id }), ticker, "button"),
    );
    return message("This comparison covers several tickers. Choose one.", parts);
  }
  const horizon = horizonChoice(
    page,
    distinct(column(study.scores, "horizon")).sort((a, b) => a - b),
  );
  const download = downloadButton(
    page,
    "CSV",
    path`/evaluations/${study.id}/forecasts`,
    { format: "csv" },
    `${study.ticker}-comparison`,
  );
  const ranked = () => rank(study, horizon.value);
  const below = [
    lossPanel(page, study, ranked),
    weightsPanel(page, study, horizon),
    coefficientsPanel(page, study, horizon),
  ];
  horizon.addEventListener("change", () => below.forEach((each) => each.reload()));
  return [
    panel(page, `Ranking on ${study.ticker}`, () => ranking(study, ranked()), {
      controls: [horizon, download],
    }),
    below[0],
    columns(below.slice(1)),
  ];
}

/** Best first, by the loss that was tested. */
function rank({ scores, specification: { loss } }, horizon) {
  const key = (score) => score[loss] ?? Number.MAX_VALUE;
  return scores.filter((score) => score.horizon === horizon).sort((a, b) => key(a) - key(b));
}

function ranking(study, scores) {
  const { benchmark, loss, mcs, window, scheme } = study.specification;
  const failures = study.failures.map((failure) => ({ ...failure, about: failure.model }));
  const [{ n, first_origin, last_origin, spa_pvalue }] = scores;
  const superior = column(
    scores.filter((score) => score.beats_benchmark),
    "model",
  );
  const ratio = (name, style) => ({
    title: `${name.toUpperCase()} ratio`,
    style,
    cell: (score) => threePlaces(score[`${name}_ratio`]),
  });
  const shown = [
    {
      title: "Model",
      style: "wrap",
      cell: (score) => [
        el("span", { class: "rank" }, String(scores.indexOf(score) + 1)),
        score.model,
      ],
    },
    ratio(loss),
    { title: "Against the benchmark", style: "text", cell: (score) => verdict(score, benchmark) },
    { title: `In the ${level(1 - mcs.size)} set`, style: "text", cell: membership },
    ratio(loss === "qlike" ? "mse" : "qlike", "optional"),
    { title: "Diebold-Mariano p", style: "optional", cell: (score) => pValue(score.dm_pvalue) },
    { title: "Confidence set p", style: "optional", cell: (score) => pValue(score.mcs_pvalue) },
    { title: "Out-of-sample R²", style: "optional", cell: (score) => percent(score.r2_oos) },
    {
      title: "Guarded",
      style: "optional",
      hint: "Forecasts that the guard replaced",
      cell: (score) => count(score.n_guarded),
    },
  ];
  return [
    table("Ranking", shown, scores),
    note(
      `${plural(n, "forecast")} each, made from ${period(first_origin, last_origin)} on a ` +
        `${scheme} window of ${count(window)}; run on ${instant(study.created_at)}. `,
      `A ratio under 1 is a lower loss than that of ${benchmark}. ` +
        `Better and worse are significant at ${level(SIGNIFICANCE)} in ${loss.toUpperCase()}. `,
      "Models in the confidence set cannot be told from the best.",
      spa_pvalue != null &&
        ` Allowing for the number tried (SPA p-value ${pValue(spa_pvalue)}), ` +
          `these beat ${benchmark}: ${superior.join(", ") || "none"}.`,
      study.sampling === "business" && " The target and the measures are in business time.",
    ),
    failures.length &&
      el(
        "div",
        { class: "message warning" },
        el("h3", null, `${plural(failures.length, "model")} could not run`),
        noticeList(failures),
      ),
    warnings(study.warnings),
  ];
}

function verdict({ model, dm_pvalue, dm_statistic }, benchmark) {
  if (model === benchmark) return badge("Benchmark");
  if (dm_pvalue == null) return MISSING;
  if (dm_pvalue >= SIGNIFICANCE) return badge("No clear gap");
  return dm_statistic > 0 ? badge("Better", "good") : badge("Worse", "bad");
}

function membership({ in_mcs }) {
  if (in_mcs == null) return MISSING;
  return in_mcs ? badge("Yes", "good") : badge("No");
}
