// A portfolio's risk now, and how it would have held in the past.

import { IMPATIENT } from "../../api.js";
import { anchor, disclosure, note, stack } from "../../dom.js";
import { count, finePercent, level, percent, plural, some } from "../../format.js";
import { portfolioLink } from "../../links.js";
import { column, distinct } from "../../series.js";
import { moneyAxis } from "../../ui/chart.js";
import { contributionsPanel } from "../../ui/contributions.js";
import { TICKER } from "../../ui/listing.js";
import { openWarnings, uploadButton, warnings } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";
import { riskBacktestPanel } from "../../ui/risk-backtest.js";
import { riskTable } from "../../ui/risk-table.js";
import { table, tiles } from "../../ui/table.js";

const LISTED = 10;

/** `show(answer)` for the published risk, or else why there is none. */
function withRisk(page, book, show) {
  const positions = portfolioLink(book.portfolio, { view: "positions" });
  return area(page, async (api) => show(await api.get(`${book.place}/risk`, IMPATIENT)), {
    remedies: () => [uploadButton(), anchor(positions, "Change the positions", "button")],
  });
}

export function riskView(page, book) {
  return withRisk(page, book, (answer) => {
    const assumed = book.warnings.filter(({ code }) => code === "currency_assumed");
    const isMembers = ({ code }) => code.startsWith("member_");
    const own = answer.warnings.filter((each) => !isMembers(each) && each.code !== "stale_members");
    const method = note(
      `Losses in ${book.currency} on positions held from the close of ${answer.as_of}, ` +
        `by filtered historical simulation on ${plural(answer.n_returns, "return")}.`,
    );
    return [
      headline(book, answer.risk),
      openWarnings([...assumed, ...own]),
      warnings(answer.warnings.filter(isMembers)),
      answer.stale_members.length && staleMembers(answer),
      card(
        "Value at risk (VaR) and expected shortfall (ES)",
        stack(riskTable(answer.risk, book.amount), method),
      ),
      contributionsPanel(page, answer.risk, book.positions, book.amount),
      comingEvents(book, answer.risk.at(-1)),
    ];
  });
}

function headline({ amount, currency, gross }, risk) {
  const [first, last] = [1, 10].map((horizon) =>
    risk.find((row) => row.horizon === horizon && row.level === 0.99),
  );
  const tile = (label, value) => [
    label,
    amount(value),
    gross ? `${currency}, ${finePercent(value / gross)} of gross` : currency,
  ];
  return tiles([
    tile(`VaR ${level(first.level)} for ${first.start}`, first.value_at_risk),
    tile(`ES ${level(first.level)} for ${first.start}`, first.expected_shortfall),
    tile(`VaR ${level(last.level)} over ${plural(last.horizon, "session")}`, last.value_at_risk),
    tile("Daily standard deviation", Math.sqrt(first.total_variance)),
  ]);
}

function bounded(label, columns, rows) {
  const rest = rows.slice(LISTED);
  return stack(
    table(label, columns, rows.slice(0, LISTED)),
    rest.length && disclosure(`${count(rest.length)} more`, table(`${label}, more`, columns, rest)),
  );
}

function staleMembers({ stale_members: members, as_of }) {
  const columns = [
    TICKER,
    { title: "Last close", cell: (member) => member.as_of },
    { title: "Share of the variance", cell: (member) => percent(member.share) },
  ];
  const share = members.reduce((sum, member) => sum + member.share, 0);
  const list = bounded("Stale members", columns, members);
  const advice = note(
    `No close for ${as_of}: ${plural(members.length, "member")}, with ${percent(share)} of the ` +
      "variance. Each counts with the forecast from its last close.",
  );
  return card("Stale members", stack(advice, list), uploadButton());
}

function comingEvents({ positions, amount, currency }, { events, horizon }) {
  if (!events.length) return null;
  const size = (ticker) => Math.abs(positions[ticker] ?? 0);
  const columns = [
    { title: "Session", cell: (event) => event.session },
    { title: "Kind", style: "text", cell: (event) => event.kind },
    {
      title: "For, largest first",
      style: "wrap",
      cell: ({ tickers }) => some(tickers.toSorted((a, b) => size(b) - size(a))),
    },
    {
      title: `Gross, ${currency}`,
      style: "optional",
      cell: ({ tickers }) => amount(tickers.reduce((sum, ticker) => sum + size(ticker), 0)),
    },
  ];
  // A report after one close and another before the next open fall in the same session.
  const alike = Map.groupBy(events, ({ session, kind }) => `${session} ${kind}`);
  const rows = [...alike.values()].map((group) => ({
    ...group[0],
    tickers: distinct(column(group, "tickers").flat()),
  }));
  const title = `Events counted in the next ${plural(horizon, "session")}`;
  return card(title, bounded("Coming events", columns, rows));
}

export function backtestView(page, book) {
  const held = ({ positions, currency }) =>
    JSON.stringify([currency, Object.entries(positions).sort()]);
  return withRisk(page, book, ({ data_versions: versions }) =>
    riskBacktestPanel(page, {
      name: book.portfolio,
      place: book.place,
      kind: "portfolio_backtest",
      owns: (study) => study.portfolio === book.portfolio,
      isCurrent: (study) =>
        held(study) === held(book) &&
        Object.entries(study.data_versions).every(([name, version]) => versions[name] === version),
      replays: "today's positions at each past close",
      rivals: "RiskMetrics and historical simulation",
      outcome: "Profit",
      axis: moneyAxis(`Profit, ${book.currency}`),
      amount: book.amount,
      warnings: [],
    }),
  );
}
