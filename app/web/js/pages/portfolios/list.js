// The portfolios, and a form for a new one.

import { anchor, badge, fill, heading, note, stack } from "../../dom.js";
import { MISSING, count, money } from "../../format.js";
import { portfolioLink } from "../../links.js";
import { column } from "../../series.js";
import { card } from "../../ui/panel.js";
import { table } from "../../ui/table.js";
import { positionsForm } from "./form.js";

const inCurrency = (name) => (book) => `${money(book.gross)(book[name])} ${book.currency}`;

const COLUMNS = [
  {
    title: "Portfolio",
    style: "wrap",
    cell: ({ portfolio }) => anchor(portfolioLink(portfolio), portfolio),
  },
  { title: "Positions", cell: (book) => count(Object.keys(book.positions).length) },
  { title: "Gross", cell: inCurrency("gross") },
  { title: "Net", style: "optional", cell: inCurrency("net") },
  { title: "As of", style: "optional", cell: (book) => book.as_of ?? MISSING },
  { title: "Status", style: "text", cell: portfolioStatus },
];

export async function portfoliosPage(page) {
  let books = await page.api.rows("/portfolios");
  const list = () => books.length && card("All portfolios", table("Portfolios", COLUMNS, books));
  const all = stack(list());
  const isTaken = (name) => column(books, "portfolio").includes(name);
  function onStored(book) {
    books = [...books, book];
    fill(all, list());
  }
  return [
    heading("Portfolios", note("Positions in money, on any mix of markets and currencies")),
    all,
    card("New portfolio", positionsForm(page, { isTaken, onStored })),
  ];
}

export function portfolioStatus({ state, stale, warnings }) {
  if (state === "broken") return badge("No risk", "bad", warnings[0]?.detail);
  if (state === "updating") return badge("Updating", "warning");
  return stale ? badge("Stale", "bad") : badge("Current", "good");
}
