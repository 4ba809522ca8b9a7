// The split of variation into a continuous part and jumps.

import { note } from "../../dom.js";
import {
  count,
  finePercent,
  instant,
  level,
  pValue,
  percent,
  signedPercent,
} from "../../format.js";
import { isUsed, latest, overTime } from "../../series.js";
import { COLOURS, VOLATILITY_AXIS, chart, dateAxis } from "../../ui/chart.js";
import { rangeChoice } from "../../ui/controls.js";
import { message, openWarnings, uploadButton, warnings } from "../../ui/messages.js";
import { area, panel } from "../../ui/panel.js";
import { table, tiles } from "../../ui/table.js";

const LISTED = 10;
// A warning about the split by jump activity, which is not shown here.
const ABOUT_ACTIVITY = "sfa_no_power";

/** `panels()` for a ticker with intraday prices, and otherwise the reason why `what` is missing. */
export function withIntradayPrices(page, ticker, what, panels) {
  return area(page, async () => {
    const { data } = await ticker.measures();
    const sessions = data.filter((session) => session.source === "intraday" && isUsed(session));
    if (sessions.length) return panels(sessions);
    const cause = data.some((session) => session.source === "intraday")
      ? "no complete session of them"
      : "only daily data";
    return message(
      `${what} need ticks or bars, and ${ticker.name} has ${cause}.`,
      uploadButton(ticker.name),
    );
  });
}

export function jumpsView(page, ticker) {
  return withIntradayPrices(page, ticker, "Jump tests", (sessions) => {
    const range = rangeChoice(page);
    const shown = () => latest(sessions, range.value);
    const split = panel(
      page,
      "Continuous and jump variation",
      (api) => decomposition(api, ticker, shown()),
      { controls: [range] },
    );
    const largest = panel(page, "Largest jumps in the period", (api) =>
      largestJumps(api, ticker, shown()),
    );
    range.addEventListener("change", () => largest.reload());
    return [split, largest];
  });
}

async function decomposition(api, ticker, sessions) {
  const [summary, located] = await Promise.all([
    api.get(`${ticker.place}/jump-summary`, { start: sessions[0].date }),
    locatedJumps(api, ticker, sessions),
  ]);
  if (!summary.sessions_tested) {
    const advice = "No session in this period could be tested for jumps. The warnings say why.";
    return [message(advice, uploadButton(ticker.name)), openWarnings(summary.warnings)];
  }
  const { variation_shares: shares, options } = summary;
  const upward = located.filter((jump) => jump.size > 0).length;
  const volatility = (session) => ticker.annualize(session.continuous);
  const continuous = {
    name: "Continuous part",
    ...overTime(sessions, volatility),
    mode: "none",
    fill: "tozeroy",
    fillcolor: "#7ea6d1",
  };
  const jumps = sessions.filter((session) => session.jump > 0);
  const stems = {
    name: "With the day's jumps",
    x: jumps.flatMap(({ date }) => [date, date, date]),
    y: jumps.flatMap((session) => [volatility(session), ticker.annualize(session.rv), null]),
    text: jumps.flatMap(({ rv }) => Array(3).fill(finePercent(ticker.annualize(rv)))),
    hovertemplate: "%{text}",
    mode: "lines",
    line: { color: COLOURS.red, width: 2 },
  };
  return [
    tiles([
      [
        "Jump days",
        count(summary.jump_days),
        `${percent(summary.jump_day_share)} of ${count(summary.sessions_tested)} tested`,
      ],
      ["Continuous", percent(shares.continuous), "of all variation"],
      ["Jumps", percent(shares.jump), "of all variation"],
      ["Up / down", `${count(upward)} / ${count(located.length - upward)}`, "single jumps"],
    ]),
    chart("Realized volatility, split into its continuous part and jumps", [continuous, stems], {
      x: dateAxis(),
      y: VOLATILITY_AXIS,
    }),
    note(`Jumps are found by the ${options.jump_test} test at the ${level(options.alpha)} level.`),
    warnings(summary.warnings.filter(({ code }) => code !== ABOUT_ACTIVITY)),
  ];
}

async function locatedJumps(api, ticker, sessions) {
  const dates = new Set(sessions.map(({ date }) => date));
  const located = await api.rows(`${ticker.place}/jumps`, { start: sessions[0].date });
  return located.filter(({ date }) => dates.has(date));
}

async function largestJumps(api, ticker, sessions) {
  const variances = new Map(sessions.map(({ date, rv }) => [date, rv]));
  const jumps = await locatedJumps(api, ticker, sessions);
  if (!jumps.length) return message("There is none to list in this period.");
  const share = ({ variation, date }) => variation && variation / variances.get(date);
  const columns = [
    { title: "Interval ending", cell: (jump) => instant(jump.time) },
    { title: "Log return", cell: (jump) => signedPercent(jump.size) },
    { title: "Share of the day's variance", cell: (jump) => percent(share(jump)) },
    { title: "p-value", style: "optional", cell: (jump) => pValue(jump.pvalue) },
  ];
  return table(
    "Largest jumps",
    columns,
    jumps.sort((a, b) => Math.abs(b.size) - Math.abs(a.size)).slice(0, LISTED),
  );
}
