"""Market context: another ticker's closes, such as the VIX's, as they stood at a ticker's close."""

from datetime import date

import numpy as np

from volcast.market.calendars import Calendar
from volcast.market.clock import day_number
from volcast.market.events import session_hours
from volcast.market.piece import Columns
from volcast.notices import Notice
from volcast.quant.arrays import Dates, Floats
from volcast.tickers.data import TickerData
from volcast.tickers.fields import is_final

PREFIX = "context:"

# Longer than any closure that the calendars know.
_MARGIN_DAYS = 60


def context_series(data: TickerData, days: Dates) -> Columns:
    """The series for `History.extras`, or nothing if none of the days has a value."""
    context = data.context()
    if context is None or np.isnan(values := _closes_due(context, data.calendar, days)).all():
        return {}
    return {PREFIX + context.settings.symbol: values}


def context_warnings(data: TickerData, days: Dates) -> list[Notice]:
    """Says so if the last of the days has to do without the context that the ticker names."""
    if not (name := data.settings.context) or not len(days):
        return []
    if (context := data.context()) is None:
        cause = f"There is no ticker {name}"
    elif np.isnan(_closes_due(context, data.calendar, days[-1:])[0]):
        due = sessions_due(context.calendar, data.calendar, days[-1:])[0]
        cause = f"{name} has no positive close for {due}"
    else:
        return []
    detail = f"{cause}, so this rests on the ticker's own history. Upload it, or clear `context`."
    return [Notice("context_missing", detail)]


def sessions_due(context: Calendar, own: Calendar, days: Dates) -> Dates:
    """For each of a ticker's days, the context's last session that closes no later than it does.

    So Tokyo reads New York's close of the day before, and London too.
    """
    first, last = (day_number(days[at].item()) for at in (0, -1))
    listed, _, closes = session_hours(own, first, last, days)
    own_closes = closes[np.searchsorted(listed, days.astype(np.int64))]
    theirs = context.between(first - _MARGIN_DAYS, last + 1)
    # The first entry stands for no session at all.
    dates = np.concatenate([[day_number(date.min)], theirs.days]).astype("datetime64[D]")
    return dates[np.searchsorted(theirs.closes, own_closes, "right")]


def _closes_due(context: TickerData, own: Calendar, days: Dates) -> Floats:
    """NaN where the session that was due is missing: an older close would pass for a calm day."""
    due = sessions_due(context.calendar, own, days)
    rows = context.measures(("date", "status", "close"), due[0].item(), due[-1].item())
    known = is_final(rows) & (rows["close"] > 0)
    dates, closes = rows["date"][known], rows["close"][known]
    values, found = np.full(len(days), np.nan), np.isin(due, dates)
    values[found] = closes[np.searchsorted(dates, due[found])]
    return values
