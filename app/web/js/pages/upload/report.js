// The result of an upload, for one ticker or for a file of many symbols.

import { anchor, disclosure, el, stack } from "../../dom.js";
import { count, period, plural } from "../../format.js";
import { tickerLink } from "../../links.js";
import { noticeList, openWarnings } from "../../ui/messages.js";
import { card } from "../../ui/panel.js";
import { table } from "../../ui/table.js";
import { uploadReport } from "../../ui/upload-report.js";

export function summary(result) {
  if (!result.uploads) return `${plural(result.sessions, "session")} of ${result.ticker}`;
  const refused = result.failures.length
    ? `, with ${plural(result.failures.length, "symbol")} refused`
    : "";
  return (
    (result.uploads.length === 1
      ? summary(result.uploads[0])
      : plural(result.uploads.length, "ticker")) + refused
  );
}

export function reports(title, result, linked) {
  if (!result.uploads) return card(title, stack(uploadReport(result)));
  const { uploads, failures } = result;
  const refused = failures.map((failure) => ({ ...failure, about: failure.ticker }));
  const columns = [
    {
      title: "Ticker",
      style: "wrap",
      cell: ({ ticker }) => (linked ? anchor(tickerLink(ticker), ticker) : ticker),
    },
    { title: "Sessions", cell: (report) => count(report.sessions) },
    {
      title: "Period",
      style: "optional",
      cell: (report) => period(report.first_session, report.last_session),
    },
    { title: "Rows kept", cell: (report) => count(report.rows_kept) },
    { title: "Dropped", cell: (report) => count(report.rows_read - report.rows_kept) },
    {
      title: "Warnings",
      cell: (report) => count(report.warnings.filter(({ code }) => code !== "dry_run").length),
    },
  ];
  const detail = (report, index) => {
    return Object.assign(disclosure(`Report for ${report.ticker}`, stack(uploadReport(report))), {
      open: index === 0,
    });
  };
  return card(
    title,
    stack(
      refused.length &&
        el(
          "div",
          { class: "message error" },
          el("h3", null, `${plural(refused.length, "symbol")} refused`),
          noticeList(refused),
        ),
      openWarnings(result.warnings),
      table("Tickers in the file", columns, uploads),
      uploads.map(detail),
    ),
  );
}
