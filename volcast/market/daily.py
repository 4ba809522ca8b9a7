"""Daily files: measures computed elsewhere, daily bars, and extra series."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market import daily_dates
from volcast.market.calendars import Calendar
from volcast.market.daily_bars import read_bars
from volcast.market.plausibility import check_level, check_proportions, implausible
from volcast.market.source import DailyStamp, Source, UploadOptions
from volcast.notices import Notice, some

Values = NDArray[np.float64]
Units = Literal["decimal", "percent"]
Estimator = Literal["uploaded", "garman-klass", "squared-return"]

_VARIANCES = ("rv", "bv", "rs_pos", "rs_neg", "medrv", "minrv")
_QUARTICITIES = ("rq", "tq")
_BAR = ("open", "high", "low", "close")
_MEASURED_OR_PRICED = (*_VARIANCES, *_QUARTICITIES, *_BAR, "adj_close")
_KNOWN = (*_MEASURED_OR_PRICED, "size", "return", "contract")
_KEPT = (*_VARIANCES, *_QUARTICITIES, "open", "close", "return", "range", "traded_value")
_MOST_ROWS = 2_000_000
_ROUNDING = 1e-3
_FEW_ROLLS = 3
# No series of decimal returns has a typical day this large, and none in percent one this small.
_LARGEST_TYPICAL_RETURN, _SMALLEST_TYPICAL_PERCENT = 0.08, 0.02


@dataclass(frozen=True)
class DailyRows:
    """One row a date; ``rows_read`` is ``len(dates)`` plus the sum of ``dropped``."""

    dates: NDArray[np.datetime64]
    columns: dict[str, Values]
    """Measures in decimals and fields of a session's row; NaN where a day lacks one. Beside them:

    - ``unadjusted``: the close as traded, if ``open`` and ``close`` are adjusted
    - ``follows``: with that, 1 if the file has a row before
    - ``below_zero``: 1 if a price was negative
    """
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
        if "close" not in self.values and "adj_close" in self.values:
            self.values["close"] = self.values["adj_close"]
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

    def point_out(self, code: str, found: NDArray[np.bool_], what: str) -> None:
        if found.any():
            self.warn(code, f"On {some([str(day) for day in self.dates[found]])}, {what}")

    def warn(self, code: str, detail: str) -> None:
        self.warnings.append(Notice(code, detail))


def read_daily(source: Source, calendar: Calendar, options: UploadOptions) -> DailyRows:
    """Read a daily file whole."""
    if source.layout.kind != "daily":
        raise _not_daily()
    rows, units = _Rows(source), options.units
    rows.keep_last_of_each_date()
    late = _onto_sessions(rows, source.layout.daily_stamp, calendar, options)
    _drop_restless_contracts(rows)
    # Beside closes, which give the returns, a column of them is one more series.
    known = set(_KNOWN) - ({"return"} if "close" in rows.values else set())
    extras = [field for field in rows.values if field not in known]
    assumptions = dict(source.layout.assumptions) | ({"stamp": "start"} if late else {})
    estimator = _estimator(rows.values, extras)
    headers = str(assumptions.get("columns"))
    if estimator == "uploaded":
        _take_measures(rows, units)
        assumptions["units"] = units or "decimal"
        if "return" in rows.values.keys() & known:
            assumptions |= _take_returns(rows, units, headers)
    elif estimator and "close" in rows.values:
        _take_prices(rows, bars=estimator == "garman-klass")
    elif estimator:
        rows.drop(np.isnan(rows.values["return"]), "blank_value")
        assumptions |= _take_returns(rows, units, headers)
    else:
        rows.drop(np.isnan(np.fmax.reduce([rows.values[name] for name in extras])), "blank_value")
    columns = _session_columns(rows.values) if estimator else {}
    if "unadjusted" in columns:
        assumptions["prices"] = "adjusted"
    if units == "percent" and "units" not in assumptions:
        rows.warn("units_not_used", "units=percent was not used: the file holds no measures.")
    if estimator:
        _check_spacing(rows)
    return DailyRows(
        dates=rows.dates,
        columns=columns,
        extras={name: rows.values[name] for name in extras},
        estimator=estimator,
        rows_read=len(rows.dates) + sum(rows.dropped.values()),
        dropped=dict(rows.dropped),
        assumptions=assumptions | {"estimator": estimator},
        warnings=tuple(rows.warnings),
    )


def _drop_restless_contracts(rows: _Rows) -> None:
    """Taking a roll out of most nights would leave a calm that never was."""
    names = rows.values.get("contract", np.empty(0))
    if np.count_nonzero(np.diff(names[np.isfinite(names)])) > max(len(names) / 3, _FEW_ROLLS):
        del rows.values["contract"]
        detail = "The contract changes every few days, so no roll was taken out of the returns."
        rows.warn("contracts_mixed", detail)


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
    if "close" in values or "return" in values:
        return "squared-return"
    raise InputError(
        "no_variance",
        f"The file has one row a day with only {', '.join(values)}, which gives no daily variance. "
        "Send intraday data, daily bars, closes (columns=close:HEADER) or a realized variance "
        "(columns=rv:HEADER). For an extra series such as the VIX, pass columns=vix:HEADER.",
    )


def _take_prices(rows: _Rows, *, bars: bool) -> None:
    """A row needs only its close. Vendors write 0 for a price that they lack."""
    for field in (*_VARIANCES, *_QUARTICITIES):
        rows.values.pop(field, None)
    rows.drop(np.isnan(rows.values["close"]), "blank_price")
    rows.drop(rows.values["close"] == 0, "price_not_positive")
    if not (rows.values["close"] > 0).any():
        rows.drop(rows.values["close"] < 0, "price_not_positive")
    _note_negative_prices(rows)
    if not bars:
        return
    found = read_bars(rows.values)
    rows.values |= {"open": found.open, "rv": found.rv, "range": found.range}
    remedy = "Upload the row corrected if it is wrong."
    rows.point_out(
        "bad_prints",
        found.bad_extreme,
        "the high or the low is on another scale than the rest of the bar, and went as a bad "
        "print. If it was real, upload that day's variance as rv.",
    )
    rows.point_out(
        "extreme_range",
        found.suspect_extreme,
        f"the high or the low lies far beyond the open and the close. It counts as real. {remedy}",
    )
    rows.point_out(
        "outside_range",
        found.outside & ~found.bad_close,
        "the open or the close lies outside the day's range. The close is kept, and the variance "
        f"comes from the high and the low alone. {remedy}",
    )
    rows.point_out(
        "bad_prints",
        found.bad_close,
        "the close is far outside the range, and the row was dropped.",
    )
    rows.drop(found.bad_close, "outside_range")


def _note_negative_prices(rows: _Rows) -> None:
    prices = [rows.values[field] for field in _BAR if field in rows.values]
    if prices and (negative := np.fmin.reduce(prices) < 0).any():
        rows.values["below_zero"] = 1.0 * negative


def _take_returns(rows: _Rows, units: Units | None, headers: str) -> dict[str, str]:
    """They are simple returns, unless their header says that they are logarithms."""
    given = rows.values["return"]
    sizes = np.abs(given[np.abs(given) > 0])
    typical = float(np.median(sizes)) if len(sizes) else 0.0
    if units is None and typical > _LARGEST_TYPICAL_RETURN and len(given) > 1:
        raise InputError(
            "implausible_units",
            f"The typical return is {typical:.3g}. If that is in percent, pass units=percent; if "
            "it is right as a decimal, pass units=decimal.",
        )
    if units == "percent" and typical < _SMALLEST_TYPICAL_PERCENT and len(given) > 1:
        rows.warn("unusual_level", f"The typical return is only {typical:.2g}%. Check units=.")
    in_logs = "log" in headers.lower() or "ln_" in headers.lower()
    rows.values["return"] = given / np.float64(100 if units == "percent" else 1)
    if not in_logs:
        if (lost := rows.values["return"] <= -1).any():
            raise InputError(
                "implausible_units",
                f"The return of {rows.dates[lost][0]} loses everything or more. Pass "
                "units=percent for percentages, or put 'log' in the header of log returns.",
            )
        rows.values["return"] = np.log1p(rows.values["return"])
    return {"units": units or "decimal", "returns": "log" if in_logs else "simple"}


def _session_columns(values: Mapping[str, Values]) -> dict[str, Values]:
    """With an adjusted close, the open and the close are put on its scale.

    One factor applies to the whole day, so the day's own variance does not change.
    """
    columns = {
        field: values[field] for field in (*_KEPT, "below_zero", "contract") if field in values
    }
    for field in columns.keys() & {"open", "close"}:
        columns[field] = np.where(columns[field] > 0, columns[field], np.nan)
    if "close" not in columns:
        return columns
    columns.pop("return", None)
    close = columns["close"]
    if "size" in values:
        columns["traded_value"] = np.where(values["size"] > 0, values["size"] * close, np.nan)
    if np.any((adjusted := values.get("adj_close", close[:0])) > 0):
        columns |= {"unadjusted": close, "follows": np.append(0.0, np.ones(len(close) - 1))}
        for field in columns.keys() & {"open", "close"}:
            columns[field] = columns[field] * (np.where(adjusted > 0, adjusted, np.nan) / close)
    return columns


def _take_measures(rows: _Rows, units: Units | None) -> None:
    if "rv" not in rows.values:
        rows.values["rv"] = rows.values["rs_pos"] + rows.values["rs_neg"]
    unmeasured = np.isnan(rows.values["rv"])
    if "close" in rows.values and not unmeasured.all():
        unmeasured &= ~(np.abs(rows.values["close"]) > 0)
    rows.drop(unmeasured, "blank_rv")
    if np.mean(rows.values["rv"] < 0) > 0.2:
        raise implausible("Many values of rv are negative, as logarithms or returns would be.")
    rows.drop(rows.values["rv"] < 0, "negative_rv")
    _note_negative_prices(rows)
    for field in [field for field in rows.values if field in _MEASURED_OR_PRICED]:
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


def _onto_sessions(
    rows: _Rows, stamp: DailyStamp | None, calendar: Calendar, options: UploadOptions
) -> int:
    """Date the rows by their sessions and drop those that are none. Gives the days added."""
    days = rows.dates.view(np.int64)
    late, doubts = daily_dates.days_late(days, stamp, calendar, options)
    rows.dates, days = rows.dates + late, days + late
    rows.warnings += doubts + daily_dates.shifted_weeks(days, stamp, calendar, options)
    if values := {name: rows.values[name] for name in _MEASURED_OR_PRICED if name in rows.values}:
        filler, repeats = daily_dates.find_filler(days, values, calendar)
        stubs = daily_dates.find_stubs(days, values, calendar)
        if len(values.keys() - {"close", "adj_close"}) and repeats.sum() > 1:
            rows.point_out(
                "repeated_rows",
                repeats,
                f"the row repeats the one before, though {calendar.name} is open. It was kept. If "
                "these are holidays, pass the market's own calendar.",
            )
        rows.drop(filler, "filler")
        rows.drop(stubs[~filler], "closed_day")
    return late
