// Every ticker at a glance. All rows are sorted here; sparklines come only for the rows in view.

import { badge, el, fill, heading, note, stack } from "../dom.js";
import { MISSING, count, finePercent, percent, plural, points, words } from "../format.js";
import { downloadButton } from "../ui/controls.js";
import { TICKER, figure, listing } from "../ui/listing.js";
import { message, uploadButton } from "../ui/messages.js";
import { area, card } from "../ui/panel.js";
import { sparkline } from "../ui/sparkline.js";

const PAGE_SIZE = 50;

export async function overviewPage(page) {
  const rows = await page.api.rows("/overview");
  if (!rows.length) {
    const advice =
      "There are no tickers yet. Upload ticks, bars or daily measures to get a forecast.";
    return [heading("Overview"), message(advice, uploadButton())];
  }
  for (const row of rows) {
    row.warnings.push(...row.risk_warnings);
    row.trouble = 100 * row.stale + 1000 * !hasForecast(row) + row.warnings.length;
  }
  const stale = rows.filter((row) => row.stale).length;
  return [
    heading(
      "Overview",
      note(`${plural(rows.length, "ticker")}, ${stale ? count(stale) : "none"} stale`),
    ),
    forecasts(page, rows),
  ];
}

const hasForecast = (row) => row.volatility_1 != null;

function change(value) {
  return el("span", { class: value > 0 ? "bad" : value < 0 ? "good" : null }, points(value));
}

function forecasts(page, rows) {
  const sparklines = new Map(rows.map((row) => [row.ticker, el("div")]));
  const fetched = new Set();
  let inView = [];
  const lazy = area(page, async (api) => {
    const tickers = inView.filter((ticker) => !fetched.has(ticker));
    if (!tickers.length) return;
    for (const row of await api.rows("/overview", { tickers, sparkline: true })) {
      fetched.add(row.ticker);
      fill(sparklines.get(row.ticker), sparkline(row.sparkline));
    }
  });
  function onShow(tickers) {
    inView = tickers;
    lazy.reload();
  }
  const forecastsMoved = rows.some((row) => row.forecast_change != null);
  const columns = tableColumns(sparklines, forecastsMoved);
  const options = { size: PAGE_SIZE, searched: true, onShow };
  const { search, body } = listing(page, "Tickers", columns, rows, options);
  const meaning = note(
    "Volatility is annualized and covers trading hours, unless it is with overnight. The auto " +
      "model forecasts it over the next 1, 5, 22 and 66 sessions. VaR is the loss on a long " +
      "position that the next session exceeds one time in a hundred. Changes are in percentage " +
      "points since the session before.",
  );
  const download = downloadButton(page, "CSV", "/overview", { format: "csv" }, "overview");
  return card("Forecasts and risk", stack(body, meaning, lazy), search, download);
}

function tableColumns(sparklines, forecastsMoved) {
  return [
    TICKER,
    figure("volatility_1", "Next session", (value) => el("strong", null, percent(value))),
    forecastsMoved && figure("forecast_change", "Change on the day", change, "optional"),
    figure("total_volatility_1", "With overnight", percent, "optional"),
    figure("value_at_risk", "VaR 99%", finePercent),
    figure("volatility_5", "5 sessions", percent, "spare"),
    figure("volatility_22", "22 sessions", percent, "optional"),
    figure("volatility_66", "66 sessions", percent, "spare"),
    figure("realized", "Last realized", percent, "spare"),
    figure("realized_change", "Realized change", change, "spare"),
    { title: "Realized, 3 months", style: "text spare", cell: (row) => sparklines.get(row.ticker) },
    figure("as_of", "As of", (day) => day ?? MISSING, "optional"),
    { key: "trouble", title: "Status", style: "text status", cell: status },
  ];
}

function status(row) {
  const causes = row.warnings.map(({ code, detail }) => `${words(code)}. ${detail}`).join("\n");
  if (!hasForecast(row)) return badge("No forecast", "bad", causes);
  return [
    row.stale
      ? badge("Stale", "bad", `A session has closed since ${row.as_of}.`)
      : badge("Current", "good"),
    row.warnings.length && badge(plural(row.warnings.length, "warning"), "warning", causes),
  ];
}
