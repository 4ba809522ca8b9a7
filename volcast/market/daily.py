"""Daily files: measures computed elsewhere, daily bars, and extra series."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.clock import weekdays_of
from volcast.market.plausibility import check_level, check_proportions, implausible
from volcast.market.source import Source
from volcast.market.splits import split_ratio
from volcast.notices import Notice

Values = NDArray[np.float64]
Units = Literal["decimal", "percent"]
Estimator = Literal["uploaded", "garman-klass"]

_VARIANCES = ("rv", "bv", "rs_pos", "rs_neg", "medrv", "minrv")
_QUARTICITIES = ("rq", "tq")
_BAR = ("open", "high", "low", "close")
_KNOWN = (*_VARIANCES, *_QUARTICITIES, *_BAR, "adj_close")
_MOST_ROWS = 2_000_000
_ROUNDING = 1e-3
# Beyond this factor a move is a change of units, which vendors fail to adjust for.
_LARGEST_REAL_MOVE = 8


@dataclass(frozen=True)
class DailyRows:
    """One row a date; ``rows_read`` is ``len(dates)`` plus the sum of ``dropped``."""

    dates: NDArray[np.datetime64]
    columns: dict[str, Values]
    """Measures in decimals, ``open``, ``close`` and ``split_ratio``; NaN where a day lacks one."""
    extras: dict[str, Values]
    """Named series, as they were written."""
    estimator: Estimator | None
    """Where ``rv`` comes from; None if the file has only extra series."""
    rows_read: int
    dropped: Mapping[str, int]
    assumptions: Mapping[str, object]
    warnings: tuple[Notice, ...]


class _Rows:
    """The table while it is being cleaned."""

    def __init__(self, source: Source) -> None:
        parts: dict[str, list[np.ndarray]] = {field: [] for field in source.layout.fields}
        count = 0
        for batch in source.batches():
            count += len(batch)
            if count > _MOST_ROWS:
                raise _not_daily()
            for field, arrays in parts.items():
                arrays.append(batch.column(field).to_numpy())
        if not count:
            raise InputError("no_rows", "The file holds no dated rows. Check the export.")
        self.dates = np.concatenate(parts.pop("time")).astype("M8[ns]").astype("M8[D]")
        self.values = {field: np.concatenate(arrays) for field, arrays in parts.items()}
        self.dropped = Counter(source.dropped)
        self.warnings = list(source.warnings)
        if count > max(3 * len(np.unique(self.dates)), 10):
            raise _not_daily()

    def take(self, rows: NDArray[np.intp], reason: str) -> None:
        if len(rows) < len(self.dates):
            self.dropped[reason] += len(self.dates) - len(rows)
        self.dates = self.dates[rows]
        self.values = {field: values[rows] for field, values in self.values.items()}

    def drop(self, bad: NDArray[np.bool_], reason: str) -> None:
        if bad.all():
            raise InputError(
                "no_rows",
                f"Every row is unusable ({reason}). Check that columns= names the right columns "
                "and that they hold daily variances or prices.",
            )
        self.take(np.flatnonzero(~bad), reason)

    def keep_last_of_each_date(self) -> None:
        _, from_end = np.unique(self.dates[::-1], return_index=True)
        self.take(len(self.dates) - 1 - from_end, "duplicate_date")

    def blank(self, field: str, bad: NDArray[np.bool_], why: str) -> None:
        if bad.any():
            self.values[field] = np.where(bad, np.nan, self.values[field])
            where = f"on {bad.sum()} of the days, first {self.dates[bad][0]}"
            self.warn("invalid_values", f"{field} {why} {where}; it was left blank there.")

    def warn(self, code: str, detail: str) -> None:
        self.warnings.append(Notice(code, detail))


def read_daily(source: Source, units: Units | None) -> DailyRows:
    """Read a daily file whole. ``units`` says whether its measures stem from percent returns."""
    if source.layout.kind != "daily":
        raise _not_daily()
    rows = _Rows(source)
    rows.keep_last_of_each_date()
    extras = [field for field in rows.values if field not in _KNOWN]
    assumptions = dict(source.layout.assumptions)
    estimator = _estimator(rows.values, extras)
    if estimator == "uploaded":
        _take_measures(rows, units)
        assumptions["units"] = units or "decimal"
    elif estimator == "garman-klass":
        _take_bars(rows)
    else:
        rows.drop(np.isnan(np.fmax.reduce([rows.values[name] for name in extras])), "blank_value")
    splits = {}
    if estimator and "close" in rows.values and np.any(rows.values.get("adj_close", 0) > 0):
        _adjust_prices(rows)
        splits["split_ratio"] = _rule_out_splits(rows.values)
        assumptions["prices"] = "adjusted"
    if units == "percent" and estimator != "uploaded":
        rows.warn("units_not_used", "units=percent was not used: the file holds no measures.")
    if estimator:
        _check_spacing(rows)
    _check_weekdays(rows)
    kept = (*_VARIANCES, *_QUARTICITIES, "open", "close") if estimator else ()
    return DailyRows(
        dates=rows.dates,
        columns={field: rows.values[field] for field in kept if field in rows.values} | splits,
        extras={name: rows.values[name] for name in extras},
        estimator=estimator,
        rows_read=len(rows.dates) + sum(rows.dropped.values()),
        dropped=dict(rows.dropped),
        assumptions=assumptions | {"estimator": estimator},
        warnings=tuple(rows.warnings),
    )


def _not_daily() -> InputError:
    return InputError(
        "not_daily",
        "The file has many rows for each date. For intraday data leave out kind=daily and, if the "
        "time of day has its own column, pass columns=date:HEADER,time:HEADER. For several "
        "instruments pass columns=symbol:HEADER.",
    )


def _estimator(values: Mapping[str, Values], extras: list[str]) -> Estimator | None:
    if "rv" in values or {"rs_pos", "rs_neg"} <= values.keys():
        return "uploaded"
    if values.keys() >= set(_BAR):
        return "garman-klass"
    if extras:
        return None
    raise InputError(
        "no_variance",
        f"The file has one row a day with only {', '.join(values)}, which gives no daily variance. "
        "Send intraday data, daily bars with open, high, low and close, or a realized variance "
        "(columns=rv:HEADER). For an extra series such as the VIX, pass columns=vix:HEADER.",
    )


def _take_bars(rows: _Rows) -> None:
    """rv = ln(H/L)^2 / 2 - (2 ln 2 - 1) ln(C/O)^2, the variance from open to close.

    Garman and Klass (1980), On the estimation of security price volatilities from historical data.
    """
    rows.drop(np.isnan(np.min([rows.values[field] for field in _BAR], axis=0)), "blank_price")
    rows.drop(np.min([rows.values[field] for field in _BAR], axis=0) <= 0, "price_not_positive")
    prices = np.log([rows.values[field] for field in _BAR])
    opening, high, low, close = prices
    top, bottom = prices.max(axis=0), prices.min(axis=0)
    rows.values["rv"] = (top - bottom) ** 2 / 2 - (2 * np.log(2) - 1) * (close - opening) ** 2
    rows.drop((top - high > _ROUNDING) | (low - bottom > _ROUNDING), "outside_range")
    for field in (*_VARIANCES[1:], *_QUARTICITIES):
        rows.values.pop(field, None)


def _adjust_prices(rows: _Rows) -> None:
    """Put open and close on the adjusted scale, so that a split or dividend is no overnight move.

    One factor applies to the whole day, so the day's own variance does not change.
    """
    adjusted, close = rows.values["adj_close"], rows.values["close"]
    factor = np.where(adjusted > 0, adjusted, np.nan) / close
    for field in rows.values.keys() & {"open", "close"}:
        rows.values[field] = rows.values[field] * factor


def _rule_out_splits(adjusted: Mapping[str, Values]) -> Values:
    """A ratio of 1 where a move looks like a split even after adjusting: it is a real one.

    The first row is left open, since the close before it may have been adjusted at another time.
    """
    closes = adjusted["close"]
    opens = adjusted.get("open", closes)
    firsts = np.where(np.isnan(opens), closes, opens)
    ratios = np.full(len(closes), np.nan)
    for row in range(1, len(closes)):
        seeming = split_ratio(closes[row - 1], firsts[row])
        if seeming and 1 / _LARGEST_REAL_MOVE <= seeming <= _LARGEST_REAL_MOVE:
            ratios[row] = 1.0
    return ratios


def _take_measures(rows: _Rows, units: Units | None) -> None:
    if "rv" not in rows.values:
        rows.values["rv"] = rows.values["rs_pos"] + rows.values["rs_neg"]
    rows.drop(np.isnan(rows.values["rv"]), "blank_rv")
    if np.mean(rows.values["rv"] < 0) > 0.2:
        raise implausible("Many values of rv are negative, as logarithms or returns would be.")
    rows.drop(rows.values["rv"] < 0, "negative_rv")
    for field in [field for field in rows.values if field in _KNOWN]:
        values = rows.values[field]
        if np.isnan(values).all():
            del rows.values[field]
        elif field not in (*_VARIANCES, *_QUARTICITIES):
            rows.blank(field, values <= 0, "is not positive")
        else:
            if units == "percent":
                rows.values[field] = values / (1e4 if field in _VARIANCES else 1e8)
            rows.blank(field, values < 0, "is negative")
    rows.warnings += check_level(rows.dates, rows.values, units)
    rows.warnings += check_proportions(rows.values, _VARIANCES[1:], _QUARTICITIES)
    _complete_semivariances(rows)


def _complete_semivariances(rows: _Rows) -> None:
    """rs_pos + rs_neg = rv, so one gives the other."""
    for given, other in (("rs_neg", "rs_pos"), ("rs_pos", "rs_neg")):
        if given in rows.values and other not in rows.values:
            rv = rows.values["rv"]
            rows.blank(given, rows.values[given] > rv * (1 + _ROUNDING), "exceeds rv")
            rows.values[other] = np.maximum(rv - rows.values[given], 0)


def _check_spacing(rows: _Rows) -> None:
    gaps = np.diff(rows.dates).view(np.int64)
    if len(gaps) >= 4 and np.quantile(gaps, 0.2) > 4:
        raise InputError(
            "not_daily",
            f"The rows are typically {np.median(gaps):.0f} days apart. The variance of a week or "
            "a month is not a day's; send daily or intraday data.",
        )


def _check_weekdays(rows: _Rows) -> None:
    """Local midnights east of Greenwich, saved in UTC, fall on the day before."""
    days = rows.dates.view(np.int64)
    sundays = days[weekdays_of(days) == 6]
    if len(sundays) >= 4 and np.isin(days - 5, sundays).sum() < len(sundays) / 4:
        rows.warn(
            "dates_may_be_shifted",
            f"In {len(sundays)} weeks the dates run from Sunday to Thursday. If the market trades "
            "from Monday to Friday, they were saved a day early; for stamps in UTC or epoch "
            "numbers, pass the market's timezone.",
        )
