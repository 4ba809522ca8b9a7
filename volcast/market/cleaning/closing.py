"""What a session's rows tell of its close: the auction, rolls, volume and negative prices."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, log

import numpy as np
from numba import njit

from volcast.market.calendars import Session
from volcast.market.cleaning.overlap import Layer
from volcast.market.clock import Floats
from volcast.market.closing import Closing
from volcast.market.piece import Columns
from volcast.notices import Notice

_PRICES = ("open", "close", "price", "bid", "ask")
_FURTHEST_AUCTION = log(1.5)
_MOST_ROLLS = 2
# A market below zero stays there for a while and moves. A bad print or a placeholder does not.
_FEWEST_NEGATIVE = 3


def take_closing(
    layers: Sequence[Layer], session: Session
) -> tuple[list[Layer], Closing, list[Notice]]:
    """The rows of trading hours, all on the last contract's scale, and what else they told."""
    layers, closing, notices = list(layers), Closing(), list[Notice]()
    if any("contract" in layer.columns for layer in layers):
        layers, closing, notices = _without_rolls(layers, session)
    prices = _joined([_last_prices(layer.columns) for layer in layers])
    closing = replace(closing, below_zero=_traded_below_zero(prices))
    if layers and layers[-1].columns["time"][-1] > session.close:
        closing = replace(closing, auction=float(prices[-1]))
        layers = [layer.part(layer.columns["time"] <= session.close) for layer in layers]
    return [layer for layer in layers if len(layer.columns["time"])], closing, notices


def with_last_price(
    closing: Closing, layers: Sequence[Layer], price: float, session: Session
) -> tuple[Closing, list[Notice]]:
    """Value the volume, and check the auction, by the last cleaned price."""
    sizes = [layer.columns["size"] for layer in layers if "size" in layer.columns]
    closing = replace(closing, traded_value=traded_value(sizes, price))
    auction = closing.auction
    if auction is None or (auction > 0 and abs(log(auction / price)) < _FURTHEST_AUCTION):
        return closing, []
    detail = (
        f"{session.date}: the print of {auction:.10g} just after the close is too far from the "
        f"last price, {price:.10g}, for a closing auction. The close is that last price."
    )
    return replace(closing, auction=None), [Notice("bad_prints", detail)]


def traded_value(sizes: Sequence[Floats], price: float) -> float | None:
    volume = sum([_volume(each.astype(np.float64)) for each in sizes])
    return float(f"{volume * price:.6g}") or None


@njit(cache=True, nogil=True)
def _volume(sizes: Floats) -> float:
    total = 0.0
    for size in sizes:
        total += abs(size) if abs(size) < inf else 0.0
    return total


def ends_below_zero(layers: Sequence[Layer]) -> bool:
    return bool(_last_prices(layers[-1].columns)[-1] <= 0)


def _last_prices(columns: Columns) -> Floats:
    return next(columns[name] for name in ("close", "price", "bid") if name in columns)


def _joined(parts: Sequence[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])


def _traded_below_zero(prices: Floats) -> bool:
    if np.count_nonzero(negative := prices < 0) < _FEWEST_NEGATIVE:
        return False
    within = negative[1:] & negative[:-1]
    return bool((within[1:] & within[:-1]).any() and (within & (np.diff(prices) != 0)).any())


def _without_rolls(
    layers: list[Layer], session: Session
) -> tuple[list[Layer], Closing, list[Notice]]:
    """The step from one contract's last price to the next one's first is no move."""
    tables = [layer.columns for layer in layers]
    lasts = _joined([_last_prices(each) for each in tables])
    firsts = _joined([each.get("open", _last_prices(each)) for each in tables])
    names = _joined([each.get("contract", np.full(len(each["time"]), np.nan)) for each in tables])
    known = np.flatnonzero(np.isfinite(names + lasts) & (lasts > 0))
    if not len(known):
        return layers, Closing(), []
    changes = np.flatnonzero(np.diff(names[known]))
    if len(changes) > _MOST_ROLLS:
        detail = (
            f"{session.date}: the rows go back and forth between contracts, and the steps count as "
            "moves. Send the front contract's rows alone, or one contract with symbol=."
        )
        return layers, Closing(), [Notice("contracts_mixed", detail)]
    factors = np.ones(len(lasts))
    for old, new in zip(known[changes].tolist(), known[changes + 1].tolist(), strict=True):
        factors[:new] *= (firsts[new] if 0 < firsts[new] < np.inf else lasts[new]) / lasts[old]
    contracts = int(names[known[0]]), int(names[known[-1]])
    if not len(changes):
        return layers, Closing(contracts=contracts), []
    parts = np.split(factors, np.cumsum([len(each["time"]) for each in tables])[:-1])
    scaled = [
        replace(layer, columns=each | {name: each[name] * part for name in each if name in _PRICES})
        for layer, each, part in zip(layers, tables, parts, strict=True)
    ]
    return scaled, Closing(rebase=float(factors[0]), contracts=contracts), []
