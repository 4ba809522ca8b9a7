// The quality of a ticker's data, where they came from, and downloads.

import { badge, disclosure, el, note, stack } from "../../dom.js";
import { MISSING, bytes, count, instant, plural, words } from "../../format.js";
import { downloadButton } from "../../ui/controls.js";
import { message, noticeList } from "../../ui/messages.js";
import { card, panel } from "../../ui/panel.js";
import { table, tiles } from "../../ui/table.js";
import { uploadReport } from "../../ui/upload-report.js";
import { doubtsPanel } from "./doubts.js";

const STATUSES = [
  ["complete", "sessions used"],
  ["partial", "used, with part of the day missing"],
  ["unusable", "at most their closes are used"],
  ["in_progress", "waiting for the rest"],
];
const SHOWN = 20;

export function dataView(page, ticker) {
  return [
    panel(page, "Data quality", async () => quality(await ticker.measures())),
    doubtsPanel(page, ticker),
    panel(page, "Uploads", async (api) => uploads(await api.rows(`${ticker.place}/uploads`))),
    card("Downloads", downloads(page, ticker)),
  ];
}

function quality({ data, warnings }) {
  const having = (status) => data.filter((session) => session.status === status).length;
  const flawed = data.filter((session) => session.status !== "complete").reverse();
  const columns = [
    { title: "Session", cell: (session) => session.date },
    { title: "Status", style: "text", cell: (session) => words(session.status) },
    { title: "Reason", style: "wrap", cell: (session) => session.status_reason ?? MISSING },
  ];
  return [
    tiles(STATUSES.map(([status, meaning]) => [words(status), count(having(status)), meaning])),
    warnings.length ? noticeList(warnings) : note("Nothing in these data calls for a warning."),
    flawed.length &&
      disclosure(
        `${plural(flawed.length, "session")} not complete`,
        table("Sessions not complete", columns, flawed),
      ),
  ];
}

function uploads(reports) {
  if (!reports.length) return message("There are no uploads.");
  const entry = (report, index) => {
    const summary = [
      report.file_name ?? "Unnamed file",
      " ",
      report.state !== "active" && badge(words(report.state)),
      el("span", { class: "note" }, ` ${bytes(report.file_bytes)}, ${instant(report.created_at)}`),
    ];
    return Object.assign(disclosure(summary, stack(uploadReport(report))), { open: index === 0 });
  };
  const rest =
    reports.length > SHOWN &&
    note(
      `These are the latest ${SHOWN} of ${count(reports.length)}. ` +
        "Download the upload reports for all.",
    );
  return [reports.slice(-SHOWN).reverse().map(entry), rest];
}

function downloads(page, ticker) {
  const tables = [
    ["Daily measures", "measures", { fields: "all" }],
    ["Published forecasts and outcomes", "forecasts"],
    ["Intraday jumps", "jumps"],
    ["Upload reports", "uploads"],
  ];
  const buttons = ([, name, query]) => {
    const one = (text) =>
      downloadButton(
        page,
        text,
        `${ticker.place}/${name}`,
        { ...query, format: text.toLowerCase() },
        `${ticker.name}-${name}`,
      );
    return [one("CSV"), " ", one("Parquet")];
  };
  const columns = [
    { title: "Table", style: "wrap", cell: ([title]) => title },
    { title: "File", cell: buttons },
  ];
  return table("Downloads", columns, tables);
}
