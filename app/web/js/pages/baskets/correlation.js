// The forecast correlation matrix, and the jumps that members made together.

import { IMPATIENT } from "../../api.js";
import { columns, note } from "../../dom.js";
import { count, instant, percent, period, plural, some, twoPlaces } from "../../format.js";
import { column } from "../../series.js";
import { chart, plain } from "../../ui/chart.js";
import { downloadButton, horizonChoice } from "../../ui/controls.js";
import { TICKER, figure, listing } from "../../ui/listing.js";
import { message, warnings } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { table, tiles } from "../../ui/table.js";

const HORIZONS = [1, 5, 22, 66];
const MOST_WITH_NUMBERS = 8;
const MOST_WITH_GAPS = 40;
const LISTED = 12;
const SCALE = [
  [0, "#c0563f"],
  [0.5, "#fafafa"],
  [1, "#2d6cb0"],
];

export function correlationView(page, basket) {
  const horizon = horizonChoice(page, HORIZONS);
  const download = downloadButton(
    page,
    "CSV",
    `${basket.place}/measures`,
    { format: "csv" },
    `${basket.basket}-measures`,
  );
  return columns(
    panel(page, "Forecast correlation", (api) => forecast(page, api, basket, horizon.value), {
      controls: [horizon],
    }),
    panel(page, "Co-jumps", (api) => cojumps(api, basket), { controls: [download] }),
  );
}

async function forecast(page, api, basket, horizon) {
  const { tickers, forecasts, ...about } = await api.get(`${basket.place}/forecast`, IMPATIENT);
  const { correlation, volatility_annualized, start, end } = forecasts.find(
    (each) => each.horizon === horizon,
  );
  const rows = tickers.map((ticker, index) => ({
    ticker,
    volatility: volatility_annualized[index],
    mean: (correlation[index].reduce((sum, value) => sum + value) - 1) / (tickers.length - 1),
  }));
  const shown = [
    TICKER,
    figure("volatility", "Volatility, annualized", percent),
    figure("mean", "Mean correlation", twoPlaces),
  ];
  const { search, body } = listing(page, "Members", shown, rows, { size: LISTED });
  return [
    heatMap(tickers, correlation),
    note(
      `In trading hours, for ${period(start, end)}.`,
      tickers.length > MOST_WITH_NUMBERS &&
        " Members that move alike are drawn together, and the colours span the correlations " +
          "found. Drag across the map to zoom.",
    ),
    search,
    body,
    warnings(about.warnings, basket.warnings),
  ];
}

/** The members' places, each followed by the one that moves most like the last few. */
function alikeTogether(correlation) {
  const left = new Set(correlation.keys());
  const order = [];
  let likeness = correlation.map((row) => row.reduce((sum, value) => sum + value) / row.length);
  while (left.size) {
    const next = [...left].reduce((best, at) => (likeness[at] > likeness[best] ? at : best));
    left.delete(next);
    order.push(next);
    likeness = likeness.map((value, at) => 0.8 * value + correlation[next][at]);
  }
  return order;
}

/** The size that all but a hundredth of the pairs stay within, rounded up to a tenth. */
function reach(correlation) {
  const pairs = correlation.flatMap((row, at) => row.slice(0, at));
  const sizes = Float64Array.from(pairs, Math.abs).sort();
  return Math.max(1, Math.ceil(10 * sizes[Math.floor(0.99 * sizes.length)])) / 10;
}

function heatMap(tickers, correlation) {
  const isSmall = tickers.length <= MOST_WITH_NUMBERS;
  const order = isSmall ? [...tickers.keys()] : alikeTogether(correlation);
  const labels = order.map((at) => plain(tickers[at]));
  const limit = isSmall ? 1 : reach(correlation);
  const gap = tickers.length <= MOST_WITH_GAPS ? 1 : 0;
  const cells = {
    type: "heatmap",
    x: labels,
    y: labels,
    z: order.map((row) => order.map((at) => correlation[row][at])),
    zmin: -limit,
    zmax: limit,
    colorscale: SCALE,
    colorbar: {
      title: { text: "Correlation", side: "right", font: { size: 12 } },
      thickness: 10,
      outlinewidth: 0,
    },
    xgap: gap,
    ygap: gap,
    texttemplate: isSmall ? "%{z:.2f}" : "",
    textfont: { size: 12 },
    hovertemplate: "%{y} and %{x}: %{z:.3f}<extra></extra>",
  };
  const axis = { type: "category", showgrid: false, ticks: "" };
  return chart("Heat map of forecast correlations", [cells], {
    x: axis,
    y: { ...axis, autorange: "reversed" },
    height: Math.min(560, 200 + 25 * tickers.length),
    hovermode: "closest",
  });
}

async function cojumps(api, basket) {
  // An empty list of matrices leaves them all out.
  const sessions = await api.rows(`${basket.place}/measures`, { matrices: "," });
  const tested = sessions.filter((session) => session.cojump_detected != null);
  if (!tested.length)
    return message(
      "No session could be tested for co-jumps. Upload more history, or shorter bars.",
    );
  const days = tested.filter((session) => session.cojump_detected);
  const events = column(days, "cojumps").flat().reverse();
  const shown = [
    { title: "Interval ending", cell: (event) => instant(event.time) },
    { title: "Members that jumped", style: "wrap", cell: (event) => some(event.tickers) },
  ];
  return [
    tiles([
      [
        "Days with a co-jump",
        count(days.length),
        `${percent(days.length / tested.length)} of ${count(tested.length)} tested`,
      ],
      ["Co-jumps", count(events.length), "two or more members in one interval"],
    ]),
    events.length && table("Latest co-jumps", shown, events.slice(0, LISTED)),
    events.length > LISTED && note(`The latest ${plural(LISTED, "co-jump")}.`),
  ];
}
