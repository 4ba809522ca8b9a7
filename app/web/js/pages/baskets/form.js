// Creating a basket, or changing its members.

import { actions, button, el, fill, note } from "../../dom.js";
import { plural } from "../../format.js";
import { basketLink, path } from "../../links.js";
import { column } from "../../series.js";
import { checkbox, field, textInput } from "../../ui/controls.js";
import { message, uploadButton } from "../../ui/messages.js";
import { area } from "../../ui/panel.js";

/** For an existing `basket`, or for a new one whose name is not `taken`. */
export async function basketForm(page, api, { basket = null, taken = [] }) {
  const tickers = column(await api.rows("/tickers"), "ticker");
  if (tickers.length < 2)
    return message(
      "A basket needs two tickers with ticks or bars. Upload them first.",
      uploadButton(),
    );
  const name = textInput("name", basket?.basket, {
    required: true,
    maxlength: 64,
    readonly: basket !== null,
  });
  const boxes = tickers.map((ticker) =>
    checkbox("tickers", ticker, ticker, basket?.tickers.includes(ticker)),
  );
  const filter = textInput("filter", "", { type: "search" });
  const tally = note();
  const outcome = area(page, () => null);
  const form = el(
    "form",
    { class: "stack" },
    el("div", { class: "fields" }, field("Name", name), field("Filter the tickers", filter)),
    el("fieldset", null, el("legend", null, "Members"), el("div", { class: "checks tall" }, boxes)),
    actions(
      el("button", { class: "primary" }, basket ? "Save members" : "Create basket"),
      button("Tick all shown", () => tickShown(true)),
      button("Untick all shown", () => tickShown(false)),
      tally,
    ),
  );
  const chosen = () => new FormData(form).getAll("tickers");
  const typedName = () => name.value.trim().toUpperCase();

  function check() {
    boxes.forEach(
      (box, index) => (box.hidden = !tickers[index].includes(filter.value.trim().toUpperCase())),
    );
    name.setCustomValidity(
      taken.includes(typedName())
        ? "A basket has this name. Choose another, or open that one."
        : "",
    );
    filter.setCustomValidity(chosen().length < 2 ? "Choose at least two members below." : "");
    fill(tally, `${plural(chosen().length, "member")}. Each needs ticks or bars.`);
  }

  function tickShown(checked) {
    for (const box of boxes) if (!box.hidden) box.control.checked = checked;
    check();
  }

  form.addEventListener("input", check);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    outcome.reload(async (own) => {
      // The basket's own page follows the measuring.
      await own.send("PUT", path`/baskets/${typedName()}`, { wait: 0 }, { tickers: chosen() });
      location.hash = basketLink(typedName());
    });
  });
  check();
  return [form, outcome];
}
