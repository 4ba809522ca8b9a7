"""What studies share: the record of where they came from, and how their rows are kept."""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, Table

from app.runtime import Runtime
from app.store import studies
from app.store.bulk import insert_columns
from app.store.jobs import Job
from app.store.studies import Study
from volcast import __version__, instants
from volcast.errors import NotFoundError
from volcast.tickers.studies import Piecewise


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


def save_rows(
    connection: Connection, table: Table, study: Study, parts: Iterable[Piecewise]
) -> None:
    for shared, columns in parts:
        insert_columns(connection, table, columns, study_id=study.id, **shared)
