"""What to take out of one step from a close to the next.

The user's verdict comes first, then an uploaded corporate action, then the evidence. What stays in
doubt is not taken out, and is marked.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import exp, isnan, log, nan

import numpy as np

from volcast.market.events import Event
from volcast.market.splits import SMALLEST_GAP, Gap, weigh

BELOW_ZERO, LAST_PRINT = "price_below_zero", "last_print_dropped"
DOUBTS = {
    "possible_split": "the gap is near the ratio of a split",
    "unexplained_gap": "nothing in the session bears the gap out, as after a spin-off",
    "lone_step": "the price leaps once within the session, and is calm before and after",
    "action_not_seen": "the prices do not show the uploaded corporate action, so it is not applied",
    LAST_PRINT: "the last price went as a bad print; if it was real, the next return holds it",
    BELOW_ZERO: "the price was below zero, where there is no log return",
}

# Beyond this factor a move is a change of units, which vendors fail to adjust for.
_LARGEST_ADJUSTED_MOVE = log(8)
# The real move that may ride on a split that the user confirms without its ratio.
_LARGEST_REMAINDER = 0.2
# An action this many usual nights large must show in the prices.
_VISIBLE_NIGHTS, _LEAST_VISIBLE = 4, 0.03


@dataclass(frozen=True)
class Link:
    """What a session's own file says of the step from the close before."""

    rebase: float = 1.0
    """What takes that close to this session's scale."""
    adjusted: bool = False
    """The vendor has taken splits and dividends out of the step."""
    first_contract: float = nan


@dataclass
class Step:
    """From one close to the next, while it is being settled."""

    gap: Gap
    """Net of the link."""
    total: float
    close_before: float
    link: Link
    split_unlikely: bool = False
    """For reasons beyond the gap's own session. Only a change of units is then taken out."""
    night: float = 0.0
    hours: float = 0.0
    """What is added to the move before the open, and after it."""
    marks: dict[str, str | float | None] = field(default_factory=dict)


def settle(
    step: Step, verdicts: Sequence[bool | float], actions: Sequence[Event], *, judged: bool
) -> None:
    """Fill in the step. The evidence is weighed only if it is ``judged``."""
    for action in actions:
        if not (verdicts and action.kind == "split"):
            _apply_action(step, action)
    for verdict in verdicts:
        if verdict is False:
            step.marks["doubt"] = None
        else:
            _split(step, "confirmed", _confirmed_ratio(step) if verdict is True else verdict)
    move = step.gap.move + step.night
    if verdicts or not judged or "split" in step.marks or abs(move) < SMALLEST_GAP:
        return
    found = weigh(replace(step.gap, move=move))
    if step.link.adjusted and abs(move) <= _LARGEST_ADJUSTED_MOVE:
        if found.is_split:
            step.marks["doubt"] = "possible_split"
    elif found.is_split and (found.is_change_of_units or not step.split_unlikely):
        _split(step, "suspected", found.ratio)
    elif found.may_be_split or found.unexplained:
        step.marks["doubt"] = "possible_split" if found.may_be_split else "unexplained_gap"


def _split(step: Step, status: str, ratio: float) -> None:
    step.night += log(ratio)
    step.marks |= {
        "split": status,
        "split_ratio": ratio * float(step.marks.get("split_ratio") or 1),
    }


def _confirmed_ratio(step: Step) -> float:
    """Where no usual ratio is near, the whole gap is the split."""
    found = weigh(step.gap)
    near = abs(found.remainder) < min(_LARGEST_REMAINDER, abs(step.gap.move) / 2)
    return found.ratio if near else exp(-step.gap.move)


def _apply_action(step: Step, action: Event) -> None:
    """Prices that are adjusted already must not be adjusted again, which would invent a move."""
    size = _size_of(action, step.close_before)
    if action.kind == "roll" and step.link.rebase != 1:
        return
    if action.kind == "dividend" and step.link.adjusted:
        return
    plain = abs(size) > np.fmax(_VISIBLE_NIGHTS * step.gap.usual_night, _LEAST_VISIBLE)
    at_night, by_close = (
        not plain or abs(move + size) < 2 * abs(move)
        for move in (step.gap.move + step.night, step.total + step.night)
    )
    if isnan(size) or not (at_night or (by_close and action.kind == "roll")):
        if not step.link.adjusted:
            step.marks["doubt"] = "action_not_seen"
    elif action.kind == "split":
        _split(step, "confirmed", action.value or 1.0)
    elif at_night:
        step.night += size
    else:
        step.hours += size


def _size_of(action: Event, close_before: float) -> float:
    """The log return that undoes the action."""
    value = nan if action.value is None else action.value
    left = {
        "split": 1 / value if value else nan,
        "dividend": 1 - value / close_before,
        "spin_off": 1 - value,
        "roll": value,
    }[action.kind]
    return -log(left) if left > 0 else nan
