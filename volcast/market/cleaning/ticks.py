"""Trades and quotes to one price per stamp, after Barndorff-Nielsen et al. (2009)."""

import numpy as np
from numba import njit

from volcast.market.cleaning.steps import NO_VENUE, CleaningSteps, Rows
from volcast.market.clock import Floats, Integers
from volcast.market.piece import OFF_EXCHANGE, Columns, Condition, are_taq_codes

_WIDE_SPREAD = 50
_SMALL_CODES = 256
_SHORT_GROUP = 256


def clean_trades(rows: Rows, steps: CleaningSteps) -> Columns:
    """The ``time``, ``price`` and ``newest`` of the trades that pass."""
    rows.drop_unpriced("price")
    sized = "size" in rows and _has_real_sizes(rows["size"])
    if steps.sizes and sized:
        signed = _sign_is_side(rows["size"])
        rows.drop("non_positive_size", rows["size"] == 0 if signed else rows["size"] <= 0)
    if steps.corrections and "corrected" in rows:
        rows.drop("corrected", rows["corrected"] != 0)
    if steps.conditions and "condition" in rows and are_taq_codes(rows["condition"]):
        rows.drop("sale_condition", rows["condition"] > Condition.REGULAR.value)
    if steps.main_venue and "venue" in rows:
        _keep_main_venue(rows, sized)
    return _merge_stamps(Rows(rows.remaining("price"), rows.dropped), steps)


def clean_quotes(rows: Rows, steps: CleaningSteps) -> Columns:
    """The ``time``, mid ``price`` and ``newest`` of the quotes that pass."""
    rows.drop_unpriced("bid", "ask")
    rows = Rows(rows.remaining("bid", "ask"), rows.dropped)
    spreads = rows["ask"] - rows["bid"]
    rows.drop("crossed_quote", spreads < 0)
    if steps.wide_spreads and np.any(spreads > 0):
        # Where most quotes are locked, fifty times the median would leave no other.
        usual = np.median(spreads[rows.live]) or np.median(spreads[spreads > 0])
        rows.drop("wide_spread", spreads > _WIDE_SPREAD * usual * (1 + 1e-9))
    rows.columns["price"] = rows["bid"] / 2 + rows["ask"] / 2
    return _merge_stamps(Rows(rows.remaining("price"), rows.dropped), steps)


def _has_real_sizes(sizes: Floats) -> bool:
    """Indices and FX feeds fill the column with zeros."""
    return bool(np.count_nonzero(np.abs(sizes) > 0) >= max(1, int(np.count_nonzero(sizes == 0))))


def _sign_is_side(sizes: Floats) -> bool:
    """Some venues write a sale as a negative size."""
    return bool(np.count_nonzero(sizes < 0) >= max(10, len(sizes) / 5))


def _keep_main_venue(rows: Rows, sized: bool) -> None:
    venues = rows["venue"]
    weights = np.fmax(np.abs(rows["size"]), 0) * rows.live if sized else rows.live
    if venues.min() >= 0 and venues.max() < _SMALL_CODES:
        codes, groups = np.arange(_SMALL_CODES), venues
    else:
        codes, groups = np.unique(venues, return_inverse=True)
    volumes = np.bincount(groups, weights, len(codes))
    volumes[(codes == OFF_EXCHANGE) | (codes == NO_VENUE)] = 0
    # With no exchange among the venues, as for an unlisted stock, the tape is all there is.
    if volumes.any():
        rows.drop("other_venue", (venues != int(codes[volumes.argmax()])) & (venues != NO_VENUE))


def _merge_stamps(rows: Rows, steps: CleaningSteps) -> Columns:
    times = rows["time"]
    if not steps.merge_stamps or not len(times):
        return rows.columns
    starts = np.flatnonzero(np.concatenate(([True], times[1:] != times[:-1])))
    if len(starts) == len(times):
        return rows.columns
    newest = np.logical_or.reduceat(rows["newest"], starts)
    if merged := np.count_nonzero(rows["newest"]) - np.count_nonzero(newest):
        rows.dropped["same_stamp"] += int(merged)
    prices = np.array(rows["price"])
    ends = np.append(starts[1:], len(prices))
    for group in np.flatnonzero(ends - starts > _SHORT_GROUP):
        prices[starts[group] : ends[group]].sort()
    return {"time": times[starts], "price": _medians(prices, starts, ends), "newest": newest}


@njit(cache=True, nogil=True)
def _medians(prices: Floats, starts: Integers, ends: Integers) -> Floats:
    """The median of each group, by an insertion sort in place; sort long groups beforehand."""
    medians = np.empty(len(starts))
    for group in range(len(starts)):
        start, end = starts[group], ends[group]
        for row in range(start + 1, end):
            price, place = prices[row], row
            while place > start and prices[place - 1] > price:
                prices[place] = prices[place - 1]
                place -= 1
            prices[place] = price
        medians[group] = prices[(start + end - 1) // 2] / 2 + prices[(start + end) // 2] / 2
    return medians
