// The pattern of volatility within the day, and how realized volatility depends on the interval.

import { IMPATIENT } from "../../api.js";
import { columns, note } from "../../dom.js";
import { duration, plural } from "../../format.js";
import { column } from "../../series.js";
import { COLOURS, VOLATILITY_AXIS, band, chart, line } from "../../ui/chart.js";
import { message, uploadButton, warnings } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { withIntradayPrices } from "./jumps.js";

// The signature samples the prices again at every interval, so it is kept to recent sessions.
const SIGNATURE_SESSIONS = 66;
const LABELLED_SECONDS = [1, 5, 15, 60, 300, 900, 3600];

export function intradayView(page, ticker) {
  return withIntradayPrices(page, ticker, "Periodicity and signature plots", (sessions) => {
    const start = sessions.slice(-SIGNATURE_SESSIONS)[0].date;
    return columns(
      panel(page, "Intraday periodicity", (api) => periodicity(api, ticker)),
      panel(page, "Signature plot", (api) => signature(api, ticker, start)),
    );
  });
}

async function periodicity(api, ticker) {
  const { data, sessions, timezone, sampling_seconds, ...about } = await api.table(
    `${ticker.place}/periodicity`,
    IMPATIENT,
  );
  if (data.every(({ factor }) => factor === 1)) {
    return message(
      "There are too few full sessions to estimate the pattern. Upload more history.",
      uploadButton(ticker.name),
    );
  }
  const x = data.map(({ time }) => (sampling_seconds % 60 ? time : time.slice(0, 5)));
  return [
    chart(
      "Volatility by time of day",
      [line("Periodicity factor", { x, y: column(data, "factor") }, { color: COLOURS.blue })],
      {
        x: { title: `End of interval, ${timezone}`, type: "category", tickvals: roundTimes(x) },
        y: { title: "Volatility over the day's average", hoverformat: ".2f", rangemode: "tozero" },
      },
    ),
    note(
      `From ${plural(sessions, "session")} of ${duration(sampling_seconds)} returns. ` +
        "Jump tests divide each return by its factor.",
    ),
    warnings(about.warnings),
  ];
}

/** A few whole hours to label. */
function roundTimes(times) {
  const hours = times.filter((time) => /^\d\d(:00)+$/.test(time));
  const labels = hours.length > 1 ? hours : times;
  return labels.filter((_, index) => index % Math.ceil(labels.length / 7) === 0);
}

async function signature(api, ticker, start) {
  const { data, ...about } = await api.table(`${ticker.place}/signature`, { start, ...IMPATIENT });
  const x = column(data, "sampling_seconds");
  const shifted = (errors) =>
    data.map(
      (row) => row.mean_rv && ticker.annualize(Math.max(0, row.mean_rv + errors * row.std_error)),
    );
  const traces = [
    data.every((row) => row.std_error) &&
      band("Two standard errors", x, shifted(-2), shifted(2), "#1f5fa626"),
    line(
      "From mean realized variance",
      { x, y: shifted(0) },
      { color: COLOURS.blue },
      { text: x.map(duration), hovertemplate: "%{y:.2%} at %{text}" },
    ),
  ];
  return [
    chart("Mean realized volatility by sampling interval", traces, {
      x: {
        title: "Sampling interval, log scale",
        type: "log",
        tickangle: 0,
        tickvals: LABELLED_SECONDS,
        ticktext: LABELLED_SECONDS.map(duration),
      },
      y: VOLATILITY_AXIS,
    }),
    note(
      `Sessions from ${start}. A rise at short intervals is market noise: ` +
        "sample where the line is flat.",
    ),
    warnings(about.warnings),
  ];
}
