"""What a forecast's reader must know about the data behind it."""

from datetime import date, datetime

import numpy as np

from app.services.measures import quality
from app.services.measures.frames import frame
from app.services.measures.options import DEFAULT_OPTIONS
from app.services.workspace import Workspace
from app.store.sessions import INTRADAY
from volcast import instants
from volcast.market.calendars import Calendar
from volcast.notices import Notice
from volcast.quant.measuring.warnings import STALE_SHARE
from volcast.quant.models import History

# The sessions that weigh most on a forecast, and those over which a change of source still shows.
_MONTH = 22
_YEAR = 252


def stale_after(calendar: Calendar, as_of: date | None) -> datetime | None:
    """When the session after ``as_of`` closes."""
    return instants.from_nanoseconds(calendar.following(as_of, 1)[0].close) if as_of else None


def data_caveats(workspace: Workspace, history: History, as_of: date | None) -> list[Notice]:
    """Only from sessions up to ``as_of``."""
    days = history.dates
    year = frame(
        workspace, DEFAULT_OPTIONS, quality.QUALITY_FIELDS, start=days[-_YEAR:][0].item(), end=as_of
    )
    in_month = year["date"] >= days[-_MONTH:][0]
    month = {name: values[in_month] for name, values in year.items()}
    notices = [
        *quality.status_warnings(month),
        *quality.split_warnings(month),
        *quality.source_warnings(year),
    ]
    skipped = history.skipped_dates
    missing = np.setdiff1d(skipped[skipped >= month["date"][0]], month["date"])
    # A daily file's own holidays differ from the calendar's, so a few days prove nothing.
    if len(missing) > (0 if INTRADAY in month["source"] else 3):
        detail = (
            f"{len(missing)} sessions since {month['date'][0]} have no data, the latest being "
            f"{missing[-1]}. The model takes the others as consecutive. Upload the missing ones."
        )
        notices.append(Notice("missing_sessions", detail))
    zeros = month["zero_return_share"][np.isfinite(month["zero_return_share"])]
    if len(zeros) and zeros.mean() > STALE_SHARE:
        detail = (
            f"{zeros.mean():.0%} of the last month's returns are zero. If the feed repeats stale "
            "prices, the variance may be understated and jumps overstated."
        )
        notices.append(Notice("stale_prices", detail))
    if workspace.calendar.following(days[-1].item(), 1)[0].assumed:
        detail = (
            f"The holidays of {workspace.calendar.name} are not known for this period, so the "
            "forecast's dates assume regular weekdays."
        )
        notices.append(Notice("assumed_calendar", detail))
    return notices
