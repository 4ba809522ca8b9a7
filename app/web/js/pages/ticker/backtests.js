// Backtests are jobs, so opening a page never starts one. It shows one that has already been run.

import { button } from "../../dom.js";
import { warning } from "../../ui/messages.js";

const RECENT = 5;

/** The backtest that the link names, else a recent one on the current data that `suits`. */
export async function knownBacktest(page, api, ticker, { kind, collection, suits }) {
  if (page.state.backtest) {
    const study = await api.study(collection, page.state.backtest);
    if (study.ticker === ticker.name && suits(study)) return study;
  }
  for (const { id } of await api.finished(kind, ticker.name, RECENT)) {
    const study = await api.study(collection, id);
    if (isCurrent(study, ticker) && suits(study)) {
      page.remember({ backtest: id });
      return study;
    }
  }
  return null;
}

const isCurrent = (study, ticker) => study.data_versions[ticker.name] === ticker.data_version;

export function outdated(study, ticker, run) {
  if (isCurrent(study, ticker)) return null;
  return warning(
    "The ticker's data have changed since this backtest.",
    button("Run it again", run),
  );
}

export async function runBacktest(page, api, place, request) {
  const id = await api.start(place, request);
  page.remember({ backtest: id });
  return api.result(id);
}
