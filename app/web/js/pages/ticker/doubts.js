// Moves that may be artefacts or were taken out as such, with the evidence and a way to settle each.

import { actions, anchor, badge, button, disclosure, el, note, stack } from "../../dom.js";
import { finePercent, plural, signedPercent, significant, twoPlaces } from "../../format.js";
import { tickerLink } from "../../links.js";
import { textInput } from "../../ui/controls.js";
import { uploadButton } from "../../ui/messages.js";
import { panel } from "../../ui/panel.js";
import { facts } from "../../ui/table.js";
import { splitRatio } from "../events/table.js";

const STATES = {
  doubtful: ["In doubt: counts as real", "warning"],
  removed: ["Taken out", ""],
  real: ["Real", "good"],
};
// For these the way out is to mend the prices or the event.
const NO_SPLIT = ["lone_step", "action_not_seen", "last_print_dropped", "price_below_zero"];

export function doubtsPanel(page, ticker) {
  const settle = (date, verdict) =>
    self.reload(async (api) => {
      const response = await api.send(
        "PUT",
        ticker.place,
        { wait: 0 },
        { splits: { [date]: verdict } },
      );
      await api.result((await response.json()).id);
      // The forecast and the warnings above have changed too.
      page.remember({ move: date });
      page.refresh();
    });
  const self = panel(page, "Doubtful moves", async (api) => {
    const moves = (await api.rows(`${ticker.place}/doubtful-moves`)).reverse();
    if (!moves.length) return note("No move is in doubt, and none was taken out as a split.");
    const entry = (move) => moveEntry(ticker, move, settle, move.date === page.state.move);
    const isPending = (move) => move.state === "doubtful" || move.reason === "suspected_split";
    const [pending, rest] = [moves.filter(isPending), moves.filter((move) => !isPending(move))];
    const settled = disclosure(
      `${plural(rest.length, "move")} settled by a verdict, an event or the file`,
      stack(rest.map(entry)),
    );
    settled.open = rest.some((move) => move.date === page.state.move);
    return [pending.map(entry), rest.length && settled];
  });
  return self;
}

function moveEntry(ticker, move, settle, justSettled) {
  const change = move.close && move.close_before && move.close / move.close_before - 1;
  const summary = [
    `${move.date} `,
    change && `${signedPercent(change)} `,
    badge(...STATES[move.state]),
  ];
  const entry = disclosure(
    summary,
    stack(note(move.detail), evidence(move), choices(ticker, move, settle)),
  );
  const open = justSettled || move.state === "doubtful";
  return Object.assign(entry, { open, className: "entry" });
}

function evidence(move) {
  const shown = (value, write) => value != null && write(value);
  const asChange = (log) => signedPercent(Math.expm1(log));
  const times = (ratio) => `${twoPlaces(ratio)} times the usual`;
  return facts([
    ["Close before", shown(move.close_before, significant)],
    ["Open", shown(move.open, significant)],
    ["Close", shown(move.close, significant)],
    ["Change counted", shown(move.counted_return, asChange)],
    ["Gap", shown(move.gap, asChange)],
    ["Usual gap", shown(move.usual_gap, finePercent)],
    ["Likeliest split", shown(move.likeliest_ratio, splitRatio)],
    ["It would leave", shown(move.remainder, asChange)],
    ["The session's range", shown(move.range_ratio, times)],
    ["Traded value", shown(move.traded_value_ratio, times)],
    ["Odds of a split", shown(move.split_odds, odds)],
  ]);
}

function odds(value) {
  const larger = Math.max(value, 1 / value);
  const size = larger > 1000 ? "over 1,000" : Number(larger.toPrecision(2));
  return `${size} to 1 ${value >= 1 ? "for" : "against"}`;
}

function choices(ticker, move, settle) {
  const verdict = (text, value) => button(text, () => settle(move.date, value));
  const events = anchor(tickerLink(ticker.name, { view: "events" }), "Events", "button");
  if (move.verdict != null) return actions(verdict("Undo this verdict", null));
  if (["price_below_zero", "last_print_dropped"].includes(move.reason))
    return actions(uploadButton(ticker.name));
  if (["adjusted", "confirmed_split"].includes(move.reason)) return actions(events);
  const real = verdict("The move is real", false);
  if (NO_SPLIT.includes(move.reason))
    return actions(real, move.reason === "lone_step" ? uploadButton(ticker.name) : events);
  const likeliest = move.split_ratio ?? move.likeliest_ratio;
  return actions(
    real,
    likeliest && verdict(`It is a split, ${splitRatio(likeliest)}`, likeliest),
    ratioForm((ratio) => settle(move.date, ratio)),
  );
}

function ratioForm(onRatio) {
  const label = "New shares per old";
  const input = textInput("ratio", null, {
    ...{ type: "number", step: "any", min: 1e-6, required: true },
    ...{ placeholder: label, "aria-label": label },
  });
  const onsubmit = (event) => {
    event.preventDefault();
    onRatio(input.valueAsNumber);
  };
  return el("form", { class: "actions", onsubmit }, input, el("button", null, "Use this ratio"));
}
