// Shows the page that the address names.

import { Api } from "./api.js";
import { anchor, fill, heading } from "./dom.js";
import { acceptDroppedFiles, deliverDroppedFile } from "./dropping.js";
import { onKeyChange } from "./key.js";
import { currentAddress, link } from "./links.js";
import { basketPage } from "./pages/baskets/basket.js";
import { basketsPage } from "./pages/baskets/list.js";
import { eventsPage } from "./pages/events/page.js";
import { modelsPage } from "./pages/models/page.js";
import { overviewPage } from "./pages/overview.js";
import { portfoliosPage } from "./pages/portfolios/list.js";
import { portfolioPage } from "./pages/portfolios/page.js";
import { tickerPage } from "./pages/ticker/page.js";
import { uploadPage } from "./pages/upload/page.js";
import { failure, message, working } from "./ui/messages.js";

const main = document.getElementById("page");
let visit = null;

function route({ section, name }) {
  if (!section) return ["overview", "Overview", overviewPage];
  if (section === "tickers" && name) return ["overview", name, tickerPage];
  if (section === "portfolios")
    return ["portfolios", name || "Portfolios", name ? portfolioPage : portfoliosPage];
  if (section === "models") return ["models", "Models", modelsPage];
  if (section === "baskets") return ["baskets", name || "Baskets", name ? basketPage : basketsPage];
  if (section === "events") return ["events", "Events", eventsPage];
  if (section === "upload") return ["upload", "Upload", uploadPage];
  return [null, "No such page", unknownPage];
}

function unknownPage() {
  const advice = message(
    "Check the link, or start from the overview.",
    anchor("#/", "Overview", "button"),
  );
  return [heading("No such page"), advice];
}

/** What a page is given: the name and state in its address, ways to change that, and the API. */
function newPage({ place, name, state }, signal) {
  function remember(changes) {
    Object.assign(state, changes);
    if (!signal.aborted) history.replaceState(null, "", link(place, state));
  }
  return { name, state, remember, refresh: show, signal, api: new Api(signal) };
}

async function show() {
  const navigated = visit !== null;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const address = currentAddress();
  const [section, title, render] = route(address);
  const fromTab = main.querySelector(".tabs")?.contains(document.activeElement);
  document.title = `${title} · Volcast`;
  for (const item of document.querySelectorAll("#sections a")) {
    item.ariaCurrent = item.dataset.section === section ? "page" : null;
  }
  fill(main, working());
  let content;
  try {
    content = await render(newPage(address, signal));
  } catch (error) {
    if (!signal.aborted)
      content = [heading(title), failure(error, show), anchor("#/", "Back to the overview")];
  }
  if (signal.aborted) return;
  fill(main, content);
  const tab = fromTab && main.querySelector(".tabs [aria-current]");
  if (navigated) (tab || main).focus({ preventScroll: true });
  deliverDroppedFile();
}

addEventListener("hashchange", show);
onKeyChange(show);
acceptDroppedFiles();
show();
