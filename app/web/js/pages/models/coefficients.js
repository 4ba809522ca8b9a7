// A regression's full-sample fit, which is a job; or the stored coefficients behind auto's forecast.

import { button, el, note } from "../../dom.js";
import { count, pValue, percent, significant, threePlaces, twoPlaces } from "../../format.js";
import { path } from "../../links.js";
import { column } from "../../series.js";
import { menu } from "../../ui/controls.js";
import { message } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { table } from "../../ui/table.js";

export function coefficientsPanel(page, study, horizon) {
  const ran = column(study.scores, "model");
  const isDaily = ({ name, exogenous }) => name === "auto" && exogenous == null;
  const models = study.specification.models.filter(
    (each) => (each.terms || isDaily(each)) && ran.includes(each.label),
  );
  if (!models.length)
    return panel(page, "Coefficients", () =>
      message("Add a regression, such as har, to see coefficients."),
    );
  const choice = menu(
    page,
    "coefficients",
    "Model",
    models.map(({ label }) => [label, label]),
  );
  const chosen = () => models.find(({ label }) => label === choice.value);
  const place = path`/tickers/${study.ticker}`;

  function estimate() {
    self.reload(async (api) => {
      const { horizons, start, end } = study.specification;
      page.remember({
        fit: await api.start(`${place}/fits`, {
          model: chosen(),
          horizons,
          start,
          end,
          sampling: study.sampling,
        }),
      });
      return load(api);
    });
  }

  async function load(api) {
    if (isDaily(chosen()))
      return latestFit(await api.get(`${place}/forecast`, { horizons: horizon.value }));
    const { fits } = page.state.fit ? await api.study("/fits", page.state.fit) : { fits: [] };
    const fit = fits.find((each) => each.model === choice.value && each.horizon === horizon.value);
    if (fit) return fullFit(fit);
    return message(
      `Fit ${choice.value} on the whole sample to see its coefficients and their errors.`,
      button("Estimate", estimate, "primary"),
    );
  }

  const self = panel(page, "Coefficients", load, {
    controls: [choice],
    remedies: () => [button("Estimate again", estimate)],
  });
  return self;
}

function fullFit(fit) {
  const columns = [
    { title: "Term", style: "wrap", cell: (row) => row.term },
    { title: "Estimate", cell: (row) => (row.dropped ? "dropped" : significant(row.estimate)) },
    { title: "Standard error", cell: (row) => significant(row.std_error) },
    { title: "t", style: "optional", cell: (row) => twoPlaces(row.t) },
    { title: "p", cell: (row) => pValue(row.p_value) },
  ];
  return [
    table("Coefficients", columns, fit.coefficients),
    note(
      `In sample, by ${fit.estimator.toUpperCase()} on ${count(fit.n)} sessions; ` +
        `R² ${percent(fit.r2)}, adjusted ${percent(fit.r2_adjusted)}. ` +
        `Newey-West errors with ${fit.hac_lags} lags.`,
    ),
  ];
}

function latestFit({ as_of, forecasts: [{ fit }] }) {
  const terms = Object.entries(fit.coefficients).filter(([, value]) => value);
  const entry = ([term, value]) =>
    el("div", null, el("dt", null, term), el("dd", null, threePlaces(value)));
  return [
    el("dl", { class: "terms" }, terms.map(entry)),
    note(
      `Behind the forecast as of ${as_of}: ` +
        `a regression in logs on ${count(fit.rows)} sessions. It is shrunk, ` +
        "so it has no standard errors.",
    ),
  ];
}
