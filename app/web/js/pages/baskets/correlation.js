// The forecast correlation matrix, and the jumps that members made together.

import { IMPATIENT } from "../../api.js";
import { anchor, columns, note } from "../../dom.js";
import { count, instant, percent, period, plural, twoPlaces } from "../../format.js";
import { tickerLink } from "../../links.js";
import { column } from "../../series.js";
import { chart, plain } from "../../ui/chart.js";
import { downloadButton, horizonChoice } from "../../ui/controls.js";
import { message, warnings } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { table, tiles } from "../../ui/table.js";
import { members } from "./list.js";

const HORIZONS = [1, 5, 22, 66];
const MOST_WITH_NUMBERS = 8;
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
    panel(page, "Forecast correlation", (api) => forecast(api, basket, horizon.value), {
      controls: [horizon],
    }),
    panel(page, "Co-jumps", (api) => cojumps(api, basket), { controls: [download] }),
  );
}

async function forecast(api, basket, horizon) {
  const { tickers, forecasts, ...about } = await api.get(`${basket.place}/forecast`, IMPATIENT);
  const { correlation, volatility_annualized, start, end } = forecasts.find(
    (each) => each.horizon === horizon,
  );
  const meanWithOthers = (index) =>
    (correlation[index].reduce((sum, value) => sum + value) - 1) / (tickers.length - 1);
  const shown = [
    {
      title: "Member",
      style: "wrap",
      cell: (index) => anchor(tickerLink(tickers[index]), tickers[index]),
    },
    { title: "Volatility, annualized", cell: (index) => percent(volatility_annualized[index]) },
    { title: "Mean correlation", cell: (index) => twoPlaces(meanWithOthers(index)) },
  ];
  return [
    heatMap(tickers, correlation),
    table("Members", shown, [...tickers.keys()]),
    note(`In trading hours, for ${period(start, end)}.`),
    warnings(about.warnings, basket.warnings),
  ];
}

function heatMap(tickers, correlation) {
  const labels = tickers.map(plain);
  const cells = {
    type: "heatmap",
    x: labels,
    y: labels,
    z: correlation,
    zmin: -1,
    zmax: 1,
    colorscale: SCALE,
    colorbar: {
      title: { text: "Correlation", side: "right", font: { size: 12 } },
      thickness: 10,
      outlinewidth: 0,
    },
    xgap: 1,
    ygap: 1,
    texttemplate: tickers.length <= MOST_WITH_NUMBERS ? "%{z:.2f}" : "",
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
    { title: "Members that jumped", style: "wrap", cell: (event) => members(event.tickers) },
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
