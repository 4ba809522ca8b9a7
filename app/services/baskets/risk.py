"""A basket's risk, which is that of a portfolio of its members and needs no joint sessions."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.baskets.roster import require_basket
from app.services.portfolios.holdings import Holdings, TracksMissingError, making_tracks
from volcast.baskets.weights import Weights, positions
from volcast.portfolios.risk import risk, with_staleness
from volcast.tickers.answers import Document


def answer(
    runtime: Runtime,
    name: str,
    weights: Weights,
    horizons: Sequence[int],
    levels: Sequence[float],
    as_of: date | None,
) -> Document | Work:
    asked = {
        "basket": name,
        "weights": weights,
        "horizons": horizons,
        "levels": levels,
        "as_of": as_of and as_of.isoformat(),
    }
    try:
        return _risk(runtime, asked)
    except TracksMissingError:
        return Work("basket_risk", REQUESTS, asked)


def run_risk(context: JobContext) -> Outcome:
    return Outcome(making_tracks(context, partial(_risk, context.runtime, context.job.parameters)))


def _risk(runtime: Runtime, asked: Mapping[str, Any]) -> Document:
    as_of = asked["as_of"] and date.fromisoformat(asked["as_of"])
    with runtime.database.read() as connection:
        roster = require_basket(connection, asked["basket"])
        listed = {ticker.symbol: ticker for ticker in roster.tickers()}
        weights = positions(roster.symbols, asked["weights"])
        holdings = Holdings(weights, None, set(listed), listed)
        tracks = partial(holdings.tracks, connection)
        found = risk(holdings.book, tracks, asked["horizons"], asked["levels"], as_of)
    return {
        **roster.header(),
        "data_versions": {symbol: ticker.data_version for symbol, ticker in listed.items()},
        "issued_at": holdings.changed_at,
        "weights": weights,
        "specification": {**asked, "weights": weights},
        **with_staleness(found),
    }
