"""What fits and evaluations share: their tickers, and the record of where they came from."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Table

from app.runtime import Runtime
from app.services.symbols import require_ticker
from app.store import studies, tickers
from app.store.jobs import Job
from app.store.studies import Study
from volcast import __version__, instants
from volcast.errors import NotFoundError


def existing_tickers(runtime: Runtime, symbols: Sequence[str] | None) -> list[str]:
    """The given tickers, each once, or all of them."""
    with runtime.database.read() as connection:
        known = tickers.symbols(connection)
        for symbol in set(symbols or ()) - set(known):
            require_ticker(connection, symbol)
    if not known:
        raise NotFoundError("ticker_not_found", "There are no tickers yet. Upload a file first.")
    return list(dict.fromkeys(symbols or known))


def new_study(
    job: Job, ticker_id: int | None, versions: Mapping[str, int], result: Mapping[str, Any]
) -> Study:
    return Study(job.id, ticker_id, job.parameters, versions, __version__, instants.now(), result)


def document(study: Study) -> dict[str, Any]:
    origin = ("data_versions", "software_version", "created_at", "specification")
    return {"id": study.id, **study.result, **{name: getattr(study, name) for name in origin}}


def require_study(runtime: Runtime, table: Table, kind: str, study_id: str) -> Study:
    with runtime.database.lookup() as connection:
        study = studies.get(connection, table, study_id)
    if study is None:
        raise NotFoundError(
            f"{kind}_not_found",
            f"No {kind} has this id. It is the id of the job, once that has succeeded.",
        )
    return study
