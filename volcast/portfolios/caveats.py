"""What a reader of a portfolio's figures must know about its members."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from volcast.errors import VolcastError, from_record
from volcast.notices import Notice, some
from volcast.portfolios.book import Book, is_exchange
from volcast.portfolios.panel import ASSUMED_VOLATILITY, Scene
from volcast.quant.arrays import Flags, Floats
from volcast.quant.portfolio.dependence import quotient
from volcast.tickers.track import Track

_NAMED = 10
_RELIABLE_RESIDUALS = 250
# A return or two that a member lacks change nothing worth a warning.
_FEW_FILLED = 5
_MUCH_OF_THE_RISK = 0.25


def member_warnings(
    by_member: Mapping[str, Iterable[Mapping[str, str]]], shown: int = 1
) -> list[Notice]:
    """The members' own warnings, one for each code, with the first ``shown`` wordings."""
    found: dict[str, dict[str, list[str]]] = {}
    for symbol, warnings in by_member.items():
        for warning in warnings:
            found.setdefault(warning["code"], {}).setdefault(warning["detail"], []).append(symbol)
    notices = []
    for code, by_words in found.items():
        wordings = list(by_words.items())
        told = " ".join(f"{some(symbols)}: {detail}" for detail, symbols in wordings[:shown])
        others = [symbol for _, symbols in wordings[shown:] for symbol in symbols]
        also = f" The like holds for {some(others)}." if others else ""
        notices.append(Notice(f"member_{code}", told + also))
    return notices


def member_refusal(symbol: str, refusal: Mapping[str, Any]) -> VolcastError:
    """A member's own refusal, as that of the whole."""
    detail = f"{symbol}: {refusal['detail']}"
    return from_record({**refusal, "detail": detail, "ticker": symbol})


def risk_shares(scene: Scene) -> Floats:
    """Each factor's share of the variance of a session. They sum to 1; a hedge's is negative."""
    parts = scene.simulation.exposures * scene.simulation.covariances(scene.usual)
    return quotient(parts, parts.sum())


def stale_members(scene: Scene, tracks: Sequence[Track], shares: Floats) -> list[dict[str, Any]]:
    return [
        {
            "ticker": scene.book.symbols[at],
            "as_of": tracks[at].dates[-1].item(),
            "share": float(shares[at]),
        }
        for at in _largest_first(scene.overdue, shares)
    ]


def scene_warnings(scene: Scene, tracks: Sequence[Track], shares: Floats) -> list[Notice]:
    symbols, count = scene.book.symbols, len(scene.dates)
    notices = _currency_warnings(scene.book)

    def warn(code: str, which: Flags, fact: Any, detail: str) -> None:
        if len(found := _largest_first(which, shares)):
            named = [f"{symbols[at]} ({fact(at)}{shares[at]:.1%} of the risk)" for at in found]
            notices.append(Notice(code, detail.format(some(named, _NAMED), shares[found].sum())))

    warn(
        "stale_members",
        scene.overdue,
        lambda at: f"last close {tracks[at].dates[-1]}, ",
        f"There is no close for {scene.as_of} of {{}}: {{:.1%}} in all. Each counts with the "
        "forecast from its last close. Upload the missing sessions.",
    )
    warn(
        "filled_history",
        scene.filled > _FEW_FILLED,
        lambda at: f"{scene.filled[at]} of {count} dates, ",
        "Missing returns are filled from what the ticker moves with, for {}. Upload more history "
        "if there is any.",
    )
    warn(
        "assumed_volatility",
        scene.assumed,
        lambda _: "",
        f"There are too few returns for a forecast of {{}}. A daily volatility of at least "
        f"{ASSUMED_VOLATILITY:.0%} is assumed.",
    )
    shut = scene.listed & (scene.coming[1].ordinary == 0)
    if np.abs(shares[shut]).sum() > _MUCH_OF_THE_RISK * np.abs(shares).sum():
        detail = f"On {scene.periods[1][0]} there is no session for {{}}, so the risk over one "
        warn("markets_shut", shut, lambda _: "", detail + "session is that of the rest alone.")
    if later := [symbols[at] for at in np.flatnonzero(~scene.listed)]:
        detail = f"There is no close up to {scene.as_of} of {some(later, _NAMED)}: left out."
        notices.append(Notice("not_yet_listed", detail))
    if count < _RELIABLE_RESIDUALS:
        detail = f"The tail rests on {count} returns, less than a year, and leans on a Student t."
        notices.append(Notice("short_history", detail))
    own = {symbols[at]: tracks[at].warnings for at in _largest_first(scene.listed, shares)}
    return notices + member_warnings(own, _NAMED)


def _currency_warnings(book: Book) -> list[Notice]:
    """Exchanges in different countries seldom all quote in the portfolio's currency."""
    exchanges = set(filter(is_exchange, set(book.calendars)))
    zones, unset = set(), defaultdict(list)
    for ticker, calendar in zip(book.factors, book.calendars, strict=True):
        if calendar in exchanges and ticker.currency in (None, book.currency):
            zones.add(calendar.timezone)
            if ticker.currency is None:
                unset[calendar.timezone].append(ticker.symbol)
    if not book.currency or not unset or len(zones) < 2:
        return []
    listed = "; ".join(f"{some(symbols, 3)} in {zone}" for zone, symbols in unset.items())
    detail = (
        f"These have no `currency` setting, so all are taken to be in {book.currency}: {listed}. "
        "Set it for each, or the risk of a rate may be left out."
    )
    return [Notice("currency_assumed", detail)]


def _largest_first(which: Flags, shares: Floats) -> list[int]:
    found = np.flatnonzero(which)
    return found[np.argsort(-np.abs(shares[found]), kind="stable")].tolist()
