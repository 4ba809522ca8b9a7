// What an upload read, assumed and dropped.

import { count, duration, instant, period, words } from "../format.js";
import { openWarnings } from "./messages.js";
import { facts } from "./table.js";

const basis = (text, how) => text && (how ? `${text} (${how.replaceAll("_", " ")})` : text);
const pairs = (object, write) =>
  Object.entries(object ?? {})
    .map(write)
    .join(", ");

export function uploadReport(report) {
  const { assumptions: assumed } = report;
  const dayFirst = assumed.day_first != null && (assumed.day_first ? "day first" : "month first");
  return [
    facts([
      ["Ticker", report.ticker],
      ["Kind", report.kind],
      [
        "Sessions",
        `${count(report.sessions)}, ${period(report.first_session, report.last_session)}`,
      ],
      ["Rows kept", `${count(report.rows_kept)} of ${count(report.rows_read)}`],
      [
        "Rows dropped",
        pairs(report.dropped, ([reason, n]) => `${count(n)} ${words(reason).toLowerCase()}`) ||
          "none",
      ],
      ["Calendar", assumed.calendar],
      ["Time zone", assumed.timezone],
      ["Earliest stamp", assumed.earliest_stamp && instant(assumed.earliest_stamp)],
      ["Dates", dayFirst],
      [
        "Bar length",
        basis(assumed.bar_seconds && duration(assumed.bar_seconds), assumed.bar_seconds_basis),
      ],
      ["Bars stamped at", basis(assumed.stamp, assumed.stamp_basis)],
      ["Sampled every", assumed.sampling_seconds && duration(assumed.sampling_seconds)],
      ["Units", assumed.units],
      ["Variance", assumed.estimator],
      ["Symbol in file", assumed.symbol],
      [
        "Format",
        [assumed.container, assumed.encoding, assumed.decimal && `decimal ${assumed.decimal}`]
          .filter(Boolean)
          .join(", "),
      ],
      ["Columns", pairs(assumed.columns, ([field, header]) => `${field}:${header}`)],
      ["Columns ignored", assumed.ignored_columns?.join(", ")],
    ]),
    openWarnings(report.warnings),
  ];
}
