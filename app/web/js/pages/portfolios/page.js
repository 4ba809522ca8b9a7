// One portfolio. Reading it waits until its risk is published from the latest data.

import { IMPATIENT } from "../../api.js";
import { anchor, fill, heading, note } from "../../dom.js";
import { deliverDroppedFile } from "../../dropping.js";
import { money, plural } from "../../format.js";
import { path, portfolioLink } from "../../links.js";
import { viewTabs } from "../../ui/controls.js";
import { staleness } from "../../ui/messages.js";
import { area, card } from "../../ui/panel.js";
import { deletion, positionsForm } from "./form.js";
import { historyView } from "./history.js";
import { portfolioStatus } from "./list.js";
import { backtestView, riskView } from "./risk.js";
import { stressView } from "./stress.js";

const VIEWS = [
  ["risk", "Risk", riskView],
  ["backtest", "Backtest", backtestView],
  ["stress", "Stress", stressView],
  ["history", "History", historyView],
  ["positions", "Positions", positionsView],
];

export function portfolioPage(page) {
  const place = path`/portfolios/${page.name}`;
  const [tabs, view] = viewTabs(page, VIEWS, (state) => portfolioLink(page.name, state));
  const title = heading(page.name.toUpperCase());

  function describe(book) {
    const size = plural(Object.keys(book.positions).length, "position");
    const amount = money(book.gross);
    fill(
      title,
      title.firstChild,
      portfolioStatus(book),
      note(`${size} · ${amount(book.gross)} ${book.currency} gross · ${amount(book.net)} net`),
    );
  }

  async function load(api) {
    const stored = await api.get(place, IMPATIENT);
    const book = { ...stored, place, amount: money(stored.gross), describe };
    describe(book);
    const cause = "A session has closed for which a member has no data.";
    return [book.stale && book.as_of && staleness(book.as_of, cause), view(page, book)];
  }

  const remedies = () => [anchor("#/portfolios", "All portfolios", "button")];
  return [title, tabs, area(page, load, { remedies })];
}

function positionsView(page, book) {
  setTimeout(deliverDroppedFile);
  return [
    card("Positions", positionsForm(page, { book, onStored: book.describe })),
    deletion(page, book),
  ];
}
