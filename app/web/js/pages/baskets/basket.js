// One basket.

import { IMPATIENT } from "../../api.js";
import { anchor, heading, note } from "../../dom.js";
import { plural, some } from "../../format.js";
import { basketLink, path } from "../../links.js";
import { viewTabs } from "../../ui/controls.js";
import { staleness, warnings } from "../../ui/messages.js";
import { area, panel } from "../../ui/panel.js";
import { correlationView } from "./correlation.js";
import { basketForm } from "./form.js";
import { basketStatus } from "./list.js";
import { portfolioView } from "./portfolio.js";

const VIEWS = [
  ["correlation", "Correlation", correlationView],
  ["risk", "Risk", portfolioView],
  ["members", "Members", membersView],
];

/** Reading a basket waits until it has caught up with its members, which is a job. */
export function basketPage(page) {
  const place = path`/baskets/${page.name}`;
  const [tabs, view] = viewTabs(page, VIEWS, (state) => basketLink(page.name, state));
  const title = heading(page.name.toUpperCase());
  const load = async (api) => {
    const basket = { ...(await api.get(place, IMPATIENT)), place };
    title.append(
      basketStatus(basket),
      note(`${some(basket.tickers)} · ${plural(basket.used_sessions, "common session")}`),
    );
    return [
      basket.stale && basket.as_of && staleness(basket.as_of, whyStale(basket)),
      warnings(basket.warnings),
      view(page, basket),
    ];
  };
  return [
    title,
    tabs,
    area(page, load, { remedies: () => [anchor("#/baskets", "All baskets", "button")] }),
  ];
}

function whyStale({ warnings }) {
  return warnings.find(({ code }) => code === "stale")?.detail.replace("`as_of`", "then");
}

function membersView(page, basket) {
  return panel(page, "Members", (api) => basketForm(page, api, { basket }));
}
