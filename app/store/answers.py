"""Small results that were computed on request, kept until the ticker's data change."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from app.store.tables.measures import answers
from app.store.tickers import Ticker
from volcast import __version__


def find(connection: Connection, ticker: Ticker, request_key: str) -> Any:
    query = select(answers.c.result).filter_by(
        ticker_id=ticker.id,
        request_key=request_key,
        data_version=ticker.data_version,
        software_version=__version__,
    )
    return connection.scalar(query)


def save(
    connection: Connection,
    ticker: Ticker,
    request_key: str,
    specification: Mapping[str, Any],
    result: object,
) -> None:
    """The caller holds the ticker's lock."""
    outdated = (answers.c.data_version < ticker.data_version) | (
        answers.c.request_key == request_key
    )
    connection.execute(delete(answers).where(answers.c.ticker_id == ticker.id, outdated))
    connection.execute(
        insert(answers).values(
            ticker_id=ticker.id,
            request_key=request_key,
            data_version=ticker.data_version,
            software_version=__version__,
            specification=specification,
            result=result,
        )
    )
