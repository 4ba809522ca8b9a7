// One ticker. Each view is a link of its own, and asks only for what it shows.

import { actions, anchor, badge, heading, note } from "../../dom.js";
import { count, period } from "../../format.js";
import { link, path, tickerLink } from "../../links.js";
import { annualizer } from "../../series.js";
import { viewTabs } from "../../ui/controls.js";
import { message, staleness, uploadButton, warnings } from "../../ui/messages.js";
import { dataView } from "./data.js";
import { eventsView } from "./events.js";
import { forecastView } from "./forecast.js";
import { intradayView } from "./intraday.js";
import { jumpsView } from "./jumps.js";
import { riskView } from "./risk.js";

const VIEWS = [
  ["forecast", "Forecast", forecastView],
  ["jumps", "Jumps", jumpsView],
  ["intraday", "Intraday", intradayView],
  ["risk", "Risk", riskView],
  ["events", "Events", eventsView],
  ["data", "Data", dataView],
];
const DOUBTS = ["doubtful_move", "suspected_split"];
const FIELDS = "status,status_reason,source,return,rv,jump_detected,continuous,jump";

export async function tickerPage(page) {
  const ticker = await loadTicker(page);
  const [tabs, view] = viewTabs(page, VIEWS, (state) => tickerLink(ticker.name, state));
  const empty = message(
    "This ticker has no sessions. Upload its ticks, bars or daily measures.",
    uploadButton(ticker.name),
  );
  return [
    title(ticker),
    ticker.stale && ticker.as_of && staleness(ticker.as_of),
    warnings(ticker.warnings.filter(({ code }) => code !== "insufficient_history")),
    page.state.view !== "data" && doubtsLink(ticker),
    tabs,
    ticker.sessions ? view(page, ticker) : empty,
  ];
}

/** The service's own words for these send the reader to the API. */
function doubtsLink({ name, warnings, risk_warnings }) {
  if (![...warnings, ...risk_warnings].some(({ code }) => DOUBTS.includes(code))) return null;
  const data = anchor(tickerLink(name, { view: "data" }), "See the evidence and settle it");
  return note("A move in these prices may be a split or an error. ", data);
}

/** Its settings and its row of the overview, with what its views share. */
async function loadTicker({ api, name }) {
  const place = path`/tickers/${name}`;
  const [settings, [glance]] = await Promise.all([
    api.get(place),
    api.rows("/overview", { tickers: name }),
  ]);
  return {
    ...settings,
    ...glance,
    name: settings.ticker,
    place,
    owns: (study) => study.ticker === settings.ticker,
    isCurrent: (study) => study.data_versions[settings.ticker] === settings.data_version,
    annualize: annualizer(glance.sessions_per_year),
    measures: once(() => api.table(`${place}/measures`, { fields: FIELDS })),
    events: once(() => api.rows(`${place}/events`)),
    forecast: once(() => api.get(`${place}/forecast`)),
  };
}

/** One request for several panels. A failure is not kept, so that each can try again. */
function once(load) {
  let answer = null;
  return () => {
    answer ??= load().catch((error) => {
      answer = null;
      throw error;
    });
    return answer;
  };
}

function title(ticker) {
  const span = ticker.sessions && `, ${period(ticker.first_session, ticker.last_session)}`;
  return heading(
    ticker.name,
    !ticker.stale && badge("Current", "good"),
    note(`${ticker.calendar} calendar · ${count(ticker.sessions)} sessions`, span),
    actions(
      anchor(link("/models", { ticker: ticker.name }), "Compare models", "button"),
      uploadButton(ticker.name),
    ),
  );
}
