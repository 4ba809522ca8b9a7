// Out-of-sample comparisons. The link holds the request, and `run` once it has been sent.

import { anchor, button, heading, note } from "../../dom.js";
import { instant } from "../../format.js";
import { link, path } from "../../links.js";
import { column } from "../../series.js";
import { message, uploadButton } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";
import { table } from "../../ui/table.js";
import { comparisonForm } from "./form.js";
import { results } from "./results.js";

const EARLIER = 8;

export async function modelsPage(page) {
  const [tickers, catalogue] = await Promise.all([
    page.api.rows("/tickers"),
    page.api.rows("/models"),
  ]);
  if (!tickers.length)
    return [
      heading("Models"),
      message("Comparing models needs data. Upload a file first.", uploadButton()),
    ];
  if (page.state.run && !page.state.ticker) await recallRequest(page);

  function run(request) {
    page.remember({ run: null, fit: null, horizon: null });
    outcome.reload(async (api) => {
      page.remember({
        run: await api.start(path`/tickers/${page.state.ticker}/evaluations`, request),
      });
      return show(api);
    });
  }

  async function show(api) {
    if (page.state.run) return results(page, await api.study("/evaluations", page.state.run));
    return earlier(api, form.elements.ticker.value);
  }

  function remedies({ window }) {
    const retry = () => {
      form.elements.window.value = window;
      form.requestSubmit();
    };
    return window ? [button(`Use a window of ${window}`, retry, "primary")] : [];
  }

  const form = comparisonForm(page, column(tickers, "ticker"), catalogue, run);
  const outcome = area(page, show, { remedies, cancellable: true });
  form.elements.ticker.addEventListener("change", () => page.state.run || outcome.reload());
  return [
    heading("Models", note("Replay history, and score each model on what followed")),
    card("Comparison", form),
    outcome,
  ];
}

/** A link may name only the run. If that cannot be read, the results say why. */
async function recallRequest(page) {
  const study = await page.api.get(path`/evaluations/${page.state.run}`).catch(() => null);
  if (!study?.ticker) return;
  const { horizons, window, scheme, loss, benchmark, models } = study.specification;
  page.remember({
    ticker: study.ticker,
    horizons: horizons.join(),
    window,
    scheme,
    loss,
    benchmark,
    models: column(models, "name").join(),
  });
}

async function earlier(api, ticker) {
  const jobs = await api.finished("evaluation", ticker, EARLIER);
  if (!jobs.length) return message("Choose the models and horizons, then run the comparison.");
  const studies = await Promise.all(jobs.map(({ id }) => api.study("/evaluations", id)));
  const columns = [
    {
      title: "Run",
      cell: (study) => anchor(link("/models", { run: study.id }), instant(study.created_at)),
    },
    {
      title: "Models",
      style: "wrap",
      cell: (study) => column(study.specification.models, "label").join(", "),
    },
    {
      title: "Horizons",
      style: "optional",
      cell: (study) => study.specification.horizons.join(", "),
    },
    { title: "Window", style: "optional", cell: (study) => String(study.specification.window) },
  ];
  return card(`Earlier comparisons on ${ticker}`, table("Earlier comparisons", columns, studies));
}
