"""A ticker's data as every step reads them, and the measure options that they can support."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from volcast.errors import InputError
from volcast.market.calendars import Calendar, get_calendar
from volcast.market.closing import Closing
from volcast.market.events import Event
from volcast.market.piece import Columns
from volcast.quant.options import MeasureOptions

DEFAULT_OPTIONS = MeasureOptions()
# Clients generated for release 0.1.0 send its default test with every request.
_UNCHOSEN = DEFAULT_OPTIONS, MeasureOptions(jump_test="abd-lm")
INTRADAY = "intraday"
CLOSES_ALONE = "squared-return"

ExtraSeries = dict[str, dict[date, float]]
"""Uploaded series, such as an implied volatility, by name and date."""


@dataclass(frozen=True)
class TickerSettings:
    symbol: str
    calendar: str = "XNYS"
    sampling_seconds: int = 300
    cleaning: Mapping[str, bool] = field(default_factory=dict)
    """The steps that are switched off."""
    splits: Mapping[str, bool | float] = field(default_factory=dict)
    """The user's verdicts, by ISO date."""
    context: str | None = None
    """The ticker, such as the VIX, whose closes `auto` reads beside this one's history."""
    currency: str | None = None
    """Of its prices. Without one, it is in the currency of whichever portfolio holds it."""


@dataclass(frozen=True)
class SessionEntry:
    """What stands for one session. Its rows are fetched only when they are needed."""

    date: date
    source: str
    """``intraday``, or the estimator of a daily file."""
    bar_seconds: int
    fault: str | None
    size: int
    """How many rows there are."""
    rows: Callable[[], Columns]
    """The ``time`` and ``price`` of cleaned prices, or a daily file's one row."""
    digest: str = ""
    """Of the rows, from a holder that wants to tell when they change."""
    closing: Closing = field(default_factory=Closing)


class TickerData(ABC):
    """One version of a ticker's data. Whatever it gives is oldest first."""

    settings: TickerSettings

    @property
    def calendar(self) -> Calendar:
        return get_calendar(self.settings.calendar)

    @abstractmethod
    def span(self) -> tuple[date, date] | None:
        """The first and last sessions, if there are any."""

    @abstractmethod
    def finest_bars(self) -> int | None:
        """The shortest bar in seconds, 0 for ticks, or ``None`` with no intraday prices."""

    @abstractmethod
    def sessions(self, start: date = date.min, end: date = date.max) -> list[SessionEntry]: ...

    @abstractmethod
    def series(self, start: date) -> ExtraSeries: ...

    @abstractmethod
    def events(self) -> Sequence[Event]:
        """The ticker's own and those for all tickers, past and coming, as `events_of` has them."""

    @abstractmethod
    def context(self) -> "TickerData | None":
        """The ticker that the settings name as the context, if it exists."""

    @abstractmethod
    def measures(
        self,
        names: Sequence[str],
        start: date | None = None,
        end: date | None = None,
        *,
        options: MeasureOptions = DEFAULT_OPTIONS,
        used_only: bool = False,
        having: str | None = None,
        last: int | None = None,
    ) -> Columns:
        """The named fields, measured first if need be; at most the ``last`` rows.

        ``having`` names a text field, and leaves out the rows that lack it.
        """

    @abstractmethod
    def jumps(
        self,
        start: date | None = None,
        end: date | None = None,
        *,
        options: MeasureOptions = DEFAULT_OPTIONS,
    ) -> Columns:
        """The located jumps, as `measuring.Measured` has them."""


def resolve_options(given: Mapping[str, Any]) -> MeasureOptions:
    return DEFAULT_OPTIONS.with_changes(given).canonical()


def for_ticker(options: MeasureOptions, ticker: TickerSettings) -> MeasureOptions:
    """Naming the ticker's own interval is the same as naming none."""
    if options.sampling_seconds == ticker.sampling_seconds:
        return replace(options, sampling_seconds=None)
    return options


def keeps_plain_measures(options: MeasureOptions) -> bool:
    """Whether RV and its kin are those of the default, so that a daily file's can stand in."""
    return not (
        options.sampling_seconds
        or options.noise_robust
        or options.sampling == "business"
        or options.periodicity == "all"
    )


def check_support(data: TickerData, options: MeasureOptions, *, intraday: bool = False) -> None:
    """Refuse options that none of the ticker's sessions could be measured under.

    With ``intraday``, the caller needs ticks or bars whatever the options.
    """
    ticker = data.settings
    untested = options.jump_test == "none" and keeps_plain_measures(options)
    if (not intraday and (options in _UNCHOSEN or untested)) or not data.span():
        return
    finest = data.finest_bars()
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
