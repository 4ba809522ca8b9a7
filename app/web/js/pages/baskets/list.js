// The baskets, and a form for a new one.

import { anchor, badge, heading, note } from "../../dom.js";
import { MISSING, count, some } from "../../format.js";
import { basketLink } from "../../links.js";
import { column } from "../../series.js";
import { message } from "../../ui/messages.js";
import { card, panel } from "../../ui/panel.js";
import { table } from "../../ui/table.js";
import { basketForm } from "./form.js";

export async function basketsPage(page) {
  const baskets = await page.api.rows("/baskets");
  const columns = [
    { title: "Basket", style: "wrap", cell: ({ basket }) => anchor(basketLink(basket), basket) },
    { title: "Members", style: "wrap", cell: ({ tickers }) => some(tickers) },
    { title: "Common sessions", style: "optional", cell: (basket) => count(basket.used_sessions) },
    { title: "As of", style: "optional", cell: (basket) => basket.as_of ?? MISSING },
    { title: "Status", style: "text", cell: basketStatus },
  ];
  return [
    heading("Baskets", note("Tickers measured jointly, for intraday correlations and co-jumps")),
    baskets.length
      ? card("All baskets", table("Baskets", columns, baskets))
      : message("There are no baskets yet. Create one below."),
    panel(page, "New basket", (api) => basketForm(page, api, { taken: column(baskets, "basket") })),
  ];
}

export function basketStatus({ state, stale }) {
  if (state === "broken") return badge("Member deleted", "bad");
  if (state === "updating") return badge("Updating", "warning");
  return stale ? badge("Stale", "bad") : badge("Current", "good");
}
