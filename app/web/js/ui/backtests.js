// Backtests are jobs, so opening a page never starts one. It shows one that has already been run.
// Its subject, a ticker or a portfolio, tells whether it `owns` a study and whether that `isCurrent`.

import { button } from "../dom.js";
import { warning } from "./messages.js";

const RECENT = 5;
// Jobs cannot be listed by portfolio.
const RECENT_OF_ALL = 20;

/** The backtest that the link names, else a recent one on the current data that `suits`. */
export async function knownBacktest(page, api, subject, { kind, collection, suits }) {
  if (page.state.backtest) {
    const study = await api.study(collection, page.state.backtest);
    if (subject.owns(study) && suits(study)) return study;
  }
  const { ticker } = subject;
  for (const { id } of await api.finished(kind, ticker, ticker ? RECENT : RECENT_OF_ALL)) {
    const study = await api.study(collection, id);
    if (subject.owns(study) && subject.isCurrent(study) && suits(study)) {
      page.remember({ backtest: id });
      return study;
    }
  }
  return null;
}

export function outdated(study, subject, run) {
  if (subject.isCurrent(study)) return null;
  const what = subject.ticker ? "The ticker's data" : "The positions or their data";
  return warning(`${what} have changed since this backtest.`, button("Run it again", run));
}

export async function runBacktest(page, api, place, request) {
  const id = await api.start(place, request);
  page.remember({ backtest: id });
  return api.result(id);
}
