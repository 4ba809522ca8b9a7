// A ticker's events: what the coming ones add to its forecast, and what the past ones did.

import { anchor, note } from "../../dom.js";
import { MISSING, finePercent, percent, signedPercent } from "../../format.js";
import { tickerLink } from "../../links.js";
import { column, distinct } from "../../series.js";
import { COLOURS, VOLATILITY_AXIS, chart, dateAxis, line, plain } from "../../ui/chart.js";
import { downloadButton, menu } from "../../ui/controls.js";
import { message } from "../../ui/messages.js";
import { area, panel } from "../../ui/panel.js";
import { table } from "../../ui/table.js";
import { adjustsReturns, eventTable } from "../events/table.js";
import { eventUpload } from "../events/upload.js";

const SESSION = {
  title: "Falls in",
  style: "text optional",
  hint: "The part of the close-to-close return that holds it",
  cell: ({ session, night }) => `${night ? "Night before" : "Hours of"} ${session}`,
};
const MARKS = [
  ["Event for all tickers", "circle", 6, COLOURS.green, (e) => !e.symbol],
  ["Corporate action", "square", 7, COLOURS.grey, adjustsReturns],
  ["Own event", "diamond", 10, COLOURS.purple, (e) => e.symbol && !adjustsReturns(e)],
];

export function eventsView(page, ticker) {
  const lists = area(page, async (api) => {
    const [events, sessions] = await Promise.all([
      api.rows(`${ticker.place}/events`),
      api.rows(`${ticker.place}/measures`, { fields: "rv,return" }),
    ]);
    if (!events.length) return message(`${ticker.name} has no events. Add a table of them below.`);
    const isPast = (event) => event.session <= ticker.last_session;
    const coming = events.filter((event) => !isPast(event));
    const past = events.filter(isPast).reverse();
    const list = (title, key, some, further) => {
      const kinds = distinct(column(some, "kind")).sort();
      const kind = menu(page, key, "Kind", [["", "All"], ...kinds.map((each) => [each, each])]);
      const chosen = () => some.filter((event) => !kind.value || event.kind === kind.value);
      const load = () => eventTable(page, title, chosen(), further, () => lists.reload());
      return some.length && panel(page, title, load, { controls: [kind] });
    };
    return [
      list("Coming events", "coming", coming, [SESSION]),
      list("Past events", "past", past, [SESSION, ...outcomes(ticker, sessions)]),
      downloadButton(
        page,
        "CSV of all",
        `${ticker.place}/events`,
        { format: "csv" },
        `${ticker.name}-events`,
      ),
    ];
  });
  return [lists, eventUpload(page, ticker.name, () => lists.reload())];
}

function outcomes(ticker, sessions) {
  const byDate = new Map(sessions.map((row) => [row.date, row]));
  return [
    {
      title: "Return",
      hint: "Close to close, net of corporate actions",
      cell: ({ session }) => signedPercent(byDate.get(session)?.return),
    },
    {
      title: "Realized",
      style: "optional",
      hint: "Annualized volatility in that session's trading hours",
      cell: ({ session }) => percent(ticker.annualize(byDate.get(session)?.rv)),
    },
  ];
}

/** Marks on a curve, whose `heights` are by session. `describe` gives each event's label. */
export function eventMarks(events, heights, describe = (event) => event.kind) {
  return MARKS.map(([name, symbol, size, color, belongs]) => {
    const marked = events.filter((event) => belongs(event) && heights.has(event.session));
    return {
      name,
      x: column(marked, "session"),
      y: marked.map((event) => heights.get(event.session)),
      text: marked.map((event) => plain(describe(event))),
      hovertemplate: "%{text}",
      mode: "markers",
      marker: { color, symbol, size },
    };
  });
}

/** Each coming session's own forecast, with the events that raise it. */
export function comingPanel(page, ticker) {
  return panel(page, "Coming sessions and events", async (api) => {
    const [{ daily, forecasts }, stored] = await Promise.all([
      api.get(`${ticker.place}/forecast`, { daily: true }),
      ticker.events(),
    ]);
    const owner = ({ kind, date }) =>
      stored.find((e) => e.kind === kind && e.date === date)?.symbol;
    const events = forecasts.at(-1).events.map((event) => ({ ...event, symbol: owner(event) }));
    const withNights = daily.some((day) => day.total_variance != null);
    const curve = (name) => ({
      x: column(daily, "date"),
      y: daily.map((day) => ticker.annualize(day[name])),
    });
    const top = curve(withNights ? "total_variance" : "variance");
    const heights = new Map(top.x.map((date, index) => [date, top.y[index]]));
    const traces = [
      line("Trading hours", curve("variance"), { color: COLOURS.orange, width: 2 }),
      withNights && line("With overnight", top, { color: COLOURS.blue, dash: "dash" }),
      ...eventMarks(events, heights, (e) => `${e.kind}, adds a move of ${move(added(e))}`),
    ];
    return [
      chart("Forecast volatility of each coming session", traces, {
        x: dateAxis(),
        y: VOLATILITY_AXIS,
        height: 270,
      }),
      events.length ? additions(events, daily) : noEvents(ticker),
    ];
  });
}

const added = (event) => event.added_total_variance ?? event.added_variance;
const move = (variance) => finePercent(Math.sqrt(Math.max(variance, 0)));

function additions(events, daily) {
  const whole = new Map(daily.map((day) => [day.date, day.total_variance ?? day.variance]));
  const columns = [
    { title: "Date", cell: (event) => event.date },
    { title: "Kind", style: "wrap", cell: (event) => event.kind },
    SESSION,
    {
      title: "Move added",
      cell: (event) => (added(event) > 0 ? `±${move(added(event))}` : "None"),
    },
    {
      title: "Share of that day's variance",
      style: "optional",
      cell: (event) =>
        added(event) > 0 ? percent(added(event) / whole.get(event.session)) : MISSING,
    },
  ];
  return [
    table("What each event adds", columns, events),
    note(
      "The move added is one standard deviation: the root of the variance that the event adds. " +
        "It is learnt from this ticker's past events of that kind.",
    ),
  ];
}

function noEvents(ticker) {
  const add = anchor(tickerLink(ticker.name, { view: "events" }), "Add events");
  return note("No scheduled event is known in these sessions. ", add);
}
