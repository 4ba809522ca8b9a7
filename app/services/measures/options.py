"""Which set of measures a request means, and whether the ticker's data can support it."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from sqlalchemy import Connection

from app.store import sessions
from app.store.tickers import Ticker
from volcast.errors import InputError
from volcast.quant.jumps.registry import TEST_NAMES
from volcast.quant.options import MeasureOptions

__all__ = ["TEST_NAMES"]

DEFAULT_OPTIONS = MeasureOptions()


def resolve_options(given: Mapping[str, Any]) -> MeasureOptions:
    return DEFAULT_OPTIONS.with_changes(given).canonical()


def for_ticker(options: MeasureOptions, ticker: Ticker) -> MeasureOptions:
    """Naming the ticker's own interval is the same as naming none."""
    if options.sampling_seconds == ticker.sampling_seconds:
        return replace(options, sampling_seconds=None)
    return options


def options_key(options: MeasureOptions) -> str:
    """``default``, or the options that differ from it, in the form of a query."""
    defaults = asdict(DEFAULT_OPTIONS)
    changed = [f"{k}={str(v).lower()}" for k, v in asdict(options).items() if v != defaults[k]]
    return "&".join(changed) or "default"


def keeps_plain_measures(options: MeasureOptions) -> bool:
    """Whether RV and its kin are those of the default, so that a daily file's can stand in."""
    return not (
        options.sampling_seconds
        or options.noise_robust
        or options.sampling == "business"
        or options.periodicity == "all"
    )


def check_support(
    connection: Connection, ticker: Ticker, options: MeasureOptions, *, intraday: bool = False
) -> None:
    """Refuse options that none of the ticker's stored sessions could be measured under.

    With ``intraday``, the caller needs ticks or bars whatever the options.
    """
    untested = options.jump_test == "none" and keeps_plain_measures(options)
    if not ticker.sessions or (not intraday and (options == DEFAULT_OPTIONS or untested)):
        return
    finest = sessions.finest_bars(connection, ticker.id)
    if finest is None:
        raise InputError(
            "needs_intraday_prices",
            f"{ticker.symbol} holds only daily measures, and this request needs ticks or bars. "
            "Upload those. Jumps can be had from a daily file's rv and bv with jump_test=none.",
        )
    interval = options.sampling_seconds or ticker.sampling_seconds
    if options.sampling_seconds and interval < finest:
        raise InputError(
            "interval_too_fine",
            f"{interval}-second measures cannot be made from the {finest}-second bars of "
            f"{ticker.symbol}. Use sampling_seconds={finest} or more, or upload finer data.",
        )
    if options.sampling == "business" and interval <= finest:
        raise InputError(
            "interval_too_fine",
            f"sampling=business needs several prices per interval, and {ticker.symbol} has "
            f"{finest}-second bars. Use a longer sampling_seconds, or upload finer data.",
        )
