// Buttons that take up what a refusal suggests.

import { button } from "../../dom.js";

const MOST_SYMBOLS = 8;

/** The changes in a suggestion such as calendar=XBOM&timezone=UTC. A plus sign is no space here. */
function changesIn(suggestion) {
  return Object.fromEntries(suggestion.split("&").map((pair) => pair.split("=")));
}

export function remediesFor({ code, suggestion, symbols }, form) {
  const offer = (text, changes, style) => button(text, () => form.apply(changes), style);
  if (suggestion)
    return [offer(`Use ${suggestion.replaceAll("&", " and ")}`, changesIn(suggestion), "primary")];
  if (code === "date_needed")
    return [button("Enter the date", () => form.focus("date"), "primary")];
  if (symbols) {
    return [
      offer("Give each symbol its own ticker", { ticker: "", symbol: "" }, "primary"),
      ...symbols.slice(0, MOST_SYMBOLS).map((symbol) => offer(`Take only ${symbol}`, { symbol })),
    ];
  }
  return [button("Correct the settings", () => form.focus("kind"))];
}
