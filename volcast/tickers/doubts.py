"""The moves that are in doubt or were taken out of the returns, each with its evidence."""

from datetime import date
from math import isfinite, isnan, nan
from typing import Any

import numpy as np

from volcast.market.piece import Columns, take
from volcast.market.splits import SMALLEST_GAP, weigh
from volcast.tickers.answers import Document
from volcast.tickers.closes import CHAIN_FIELDS, gap_at
from volcast.tickers.data import TickerData
from volcast.tickers.settling import BELOW_ZERO, DOUBTS, LAST_PRINT

# Smaller adjustments are ordinary dividends, and are only in the measures' `adjustment`.
_LISTED_ADJUSTMENT = 0.02
_EVIDENCE = (
    *("close_before", "gap", "usual_gap", "range_ratio", "traded_value_ratio"),
    *("likeliest_ratio", "remainder", "split_odds"),
)
_EXPLANATIONS = DOUBTS | {
    "suspected_split": "the gap is the ratio of a split, and the session is an ordinary one",
    "confirmed_split": "a verdict or an uploaded event gives the split",
    "adjusted": "an uploaded corporate action, a change of contract or a restatement explains it",
    "denied_split": "a verdict says that the move is real",
}
_VERDICTS = (
    'PUT /v1/tickers/{ticker} with {"splits": {"DATE": false}} if the move is real, or with the '
    "new shares per old in place of false if it is not."
)
_REMEDIES = {
    BELOW_ZERO: "If the price is wrong, upload the session corrected.",
    "lone_step": 'If it is real, PUT /v1/tickers/{ticker} with {"splits": {"DATE": false}}. If '
    "not, upload the session corrected.",
    LAST_PRINT: 'If it was real, PUT /v1/tickers/{ticker} with {"cleaning": {"bad_prints": false}}.'
    ' If not, with {"splits": {"DATE": false}}.',
    "action_not_seen": "Correct the event, or delete it if the prices are adjusted already.",
}


def doubtful_moves(
    data: TickerData, start: date | None = None, end: date | None = None
) -> Document:
    rows = data.measures(CHAIN_FIELDS, end=end)
    days = rows["date"]
    priced = np.isfinite(rows["close"])
    chain = take(rows, priced)
    # As in the chain of closes, a verdict on a date with no close belongs to the next that has one.
    verdicts = {
        chain["date"][at].item(): verdict
        for day, verdict in data.settings.splits.items()
        if (at := chain["date"].searchsorted(np.datetime64(day))) < len(chain["date"])
    }
    marked = rows["doubt"].astype(bool) | rows["split"].astype(bool)
    marked |= np.abs(rows["adjustment"]) >= _LISTED_ADJUSTMENT
    marked |= np.isin(days, np.array(list(verdicts), dtype="datetime64[D]"))
    found = []
    for row in np.flatnonzero(marked & (days >= np.datetime64(start or date.min))).tolist():
        own = {name: values[row : row + 1].tolist()[0] for name, values in rows.items()}
        evidence = _evidence(chain, int(priced[:row].sum())) if priced[row] else {}
        found.append(_described(own, evidence, verdicts.get(own["date"]), data.settings.symbol))
    return {"ticker": data.settings.symbol, "data": found, "warnings": []}


def _evidence(chain: Columns, row: int) -> dict[str, float]:
    if row == 0:
        return {}
    before, opening = chain["close"][row - 1], chain["open"][row]
    move = float(np.log((chain["close"][row] if isnan(opening) else opening) / before))
    gap = gap_at(chain, row, move)
    evidence = {
        "close_before": before,
        "gap": move,
        "usual_gap": gap.usual_night,
        "range_ratio": gap.range / (gap.usual_range or nan),
        "traded_value_ratio": gap.value_ratio,
    }
    if abs(move) < SMALLEST_GAP:
        return evidence
    found = weigh(gap)
    return evidence | {
        "likeliest_ratio": found.ratio,
        "remainder": found.remainder,
        "split_odds": found.odds,
    }


def _described(
    own: dict[str, Any], evidence: dict[str, float], verdict: bool | float | None, symbol: str
) -> Document:
    removed = abs(own["adjustment"]) > 0
    reason = own["doubt"] or (own["split"] and f"{own['split']}_split")
    reason = reason or ("adjusted" if removed else "denied_split")
    remedy = _REMEDIES.get(reason, _VERDICTS)
    numbers = {name: own[name] for name in ("open", "close", "adjustment", "split_ratio")}
    numbers["counted_return"] = own["return"]
    numbers |= dict.fromkeys(_EVIDENCE, nan) | evidence
    explanation = _EXPLANATIONS[reason]
    return {
        "date": own["date"],
        "state": "doubtful" if own["doubt"] else "removed" if removed else "real",
        "reason": reason,
        "detail": f"{explanation[0].upper()}{explanation[1:]}.",
        "verdict": verdict,
        "remedy": remedy.replace("{ticker}", symbol).replace("DATE", str(own["date"])),
        **{name: float(x) if isfinite(x) else None for name, x in numbers.items()},
    }
