// Every ticker at a glance. All rows are sorted here; sparklines come only for the rows in view.

import { actions, anchor, badge, button, el, fill, heading, note } from "../dom.js";
import { MISSING, count, percent, plural, points, words } from "../format.js";
import { tickerLink } from "../links.js";
import { column } from "../series.js";
import { downloadButton, textInput } from "../ui/controls.js";
import { message, uploadButton } from "../ui/messages.js";
import { area, card } from "../ui/panel.js";
import { sparkline } from "../ui/sparkline.js";
import { table } from "../ui/table.js";

const PAGE_SIZE = 50;

export async function overviewPage(page) {
  const rows = await page.api.rows("/overview");
  if (!rows.length) {
    const advice =
      "There are no tickers yet. Upload ticks, bars or daily measures to get a forecast.";
    return [heading("Overview"), message(advice, uploadButton())];
  }
  for (const row of rows)
    row.trouble = 100 * row.stale + 1000 * !hasForecast(row) + row.warnings.length;
  const stale = rows.filter((row) => row.stale).length;
  return [
    heading(
      "Overview",
      note(`${plural(rows.length, "ticker")}, ${stale ? count(stale) : "none"} stale`),
    ),
    listing(page, rows),
  ];
}

const hasForecast = (row) => row.volatility_1 != null;

function change(value) {
  return el("span", { class: value > 0 ? "bad" : value < 0 ? "good" : null }, points(value));
}

function listing(page, rows) {
  const body = el("div", { class: "stack" });
  const sparklines = new Map(rows.map((row) => [row.ticker, el("div")]));
  const fetched = new Set();
  let inView = [];
  const lazy = area(page, async (api) => {
    const tickers = inView.filter((ticker) => !fetched.has(ticker));
    for (const row of tickers.length
      ? await api.rows("/overview", { tickers, sparkline: true })
      : []) {
      fetched.add(row.ticker);
      fill(sparklines.get(row.ticker), sparkline(row.sparkline));
    }
  });
  const shown = tableColumns(
    sparklines,
    rows.some((row) => row.forecast_change != null),
  );

  function update(changes, focus = null) {
    page.remember(changes);
    const key = shown.some((each) => each.key === page.state.sort) ? page.state.sort : "ticker";
    const descending = page.state.order === "desc";
    const found = sorted(matching(rows, page.state.search), key, descending);
    const pages = Math.ceil(found.length / PAGE_SIZE);
    const number = Math.max(1, Math.min(parseInt(page.state.page) || 1, pages));
    const visible = found.slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE);
    const onSort = (by) => {
      const down = by === key ? !descending : by !== "ticker";
      update({ sort: by, order: down ? "desc" : "asc", page: null }, by);
    };
    const turn = (to, from) => update({ page: to }, from);
    fill(
      body,
      found.length
        ? table("Tickers", shown, visible, { key, descending, onSort })
        : message(
            "No ticker matches. Shorten the search, or upload the ticker's data.",
            uploadButton(),
          ),
      pages > 1 && pager(number, pages, turn),
      note(
        "Annualized volatility in trading hours, forecast by the auto model over the next 1, " +
          "5, 22 and 66 sessions. " +
          "Changes are in percentage points since the session before.",
      ),
    );
    if (focus) body.querySelector(`[data-key="${focus}"]`).focus();
    inView = column(visible, "ticker");
    lazy.reload();
  }

  const search = textInput("search", page.state.search, {
    type: "search",
    placeholder: "Search tickers",
    "aria-label": "Search tickers",
    oninput: () => update({ search: search.value, page: null }),
  });
  update({});
  const download = downloadButton(page, "CSV", "/forecasts", { format: "csv" }, "forecasts");
  return card("Volatility forecasts", [body, lazy], search, download);
}

function matching(rows, search = "") {
  return rows.filter((row) => row.ticker.includes(search.trim().toUpperCase()));
}

/** Rows without a value go last in both directions. */
function sorted(rows, key, descending) {
  const order = (a, b) => (descending ? -1 : 1) * ((a > b) - (a < b));
  return rows.toSorted((a, b) => (a[key] == null) - (b[key] == null) || order(a[key], b[key]));
}

function pager(number, pages, turn) {
  const step = (text, to) => {
    const possible = to >= 1 && to <= pages;
    const control = button(text, () => possible && turn(to, text));
    control.dataset.key = text;
    control.ariaDisabled = String(!possible);
    return control;
  };
  return actions(
    step("Previous", number - 1),
    note(`Page ${number} of ${pages}`),
    step("Next", number + 1),
  );
}

function tableColumns(sparklines, forecastsMoved) {
  const figure = (key, title, format, style) => ({
    key,
    title,
    style,
    cell: (row) => format(row[key]),
  });
  return [
    {
      key: "ticker",
      title: "Ticker",
      style: "wrap",
      cell: (row) => anchor(tickerLink(row.ticker), row.ticker),
    },
    figure("volatility_1", "Next session", (value) => el("strong", null, percent(value))),
    forecastsMoved && figure("forecast_change", "Change on the day", change),
    figure("volatility_5", "5 sessions", percent, "optional"),
    figure("volatility_22", "22 sessions", percent, "optional"),
    figure("volatility_66", "66 sessions", percent, "optional"),
    figure("realized", "Last realized", percent, "optional"),
    figure("realized_change", "Realized change", change, forecastsMoved && "optional"),
    {
      title: "Realized, 3 months",
      style: "text optional",
      cell: (row) => sparklines.get(row.ticker),
    },
    figure("as_of", "As of", (day) => day ?? MISSING, "optional"),
    { key: "trouble", title: "Status", style: "text status", cell: status },
  ].filter(Boolean);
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
