"""What studies share: the record of where they came from, and how their rows are kept."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Table

from app.jobs.context import JobContext, Outcome
from app.runtime import Runtime, limits
from app.services import results
from app.store import studies
from app.store.bulk import insert_columns
from app.store.database import Database, encoded
from app.store.jobs import Job
from app.store.paging import Page, PageRequest
from app.store.studies import Study
from volcast import __version__, instants
from volcast.errors import NotFoundError
from volcast.tickers.studies import Piecewise

_ROWS_A_TRANSACTION = 20_000


def new_study(
    job: Job, ticker_id: int | None, versions: Mapping[str, int], result: Mapping[str, Any]
) -> Study:
    """Its specification has the window that was used, if that was left to the job."""
    specification = {**job.parameters, **{key: result[key] for key in result.keys() & {"window"}}}
    return Study(job.id, ticker_id, specification, versions, __version__, instants.now(), result)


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


def keep_study(
    context: JobContext, table: Table, study: Study, rows: Mapping[Table, Iterable[Piecewise]]
) -> Outcome:
    """Store a study of any size in short transactions. It shows only once its job has succeeded."""
    database, answer = context.runtime.database, document(study)
    limits.check_answer(context.runtime.settings, len(result := encoded(study.result)))
    remove_study(database, context.transaction, table, study.id)  # an earlier attempt's
    with context.transaction() as connection:
        studies.add(connection, table, replace(study, result={}))
    for batch in _batches(rows):
        with context.transaction() as connection:
            if not studies.exists(connection, table, study.id):
                raise _deleted()
            for beneath, (shared, columns) in batch:
                insert_columns(connection, beneath, columns, study_id=study.id, **shared)
        database.give_way()

    def show(connection: Connection) -> None:
        if not studies.set_result(connection, table, study.id, result):
            raise _deleted()

    return Outcome(answer, show)


def as_rows(table: Table, records: Sequence[Mapping[str, Any]]) -> list[Piecewise]:
    """Those of the records' fields for which the table has columns."""
    names = [column.name for column in table.c if column.name not in studies.OWN_COLUMNS]
    return [({}, {name: [record[name] for record in records] for name in names})]


def rows_table(
    runtime: Runtime,
    table: Table,
    header: Table,
    study_ids: Sequence[str],
    request: PageRequest,
    **equal: object,
) -> results.Table:
    """The studies' rows; a filter that is ``None`` is ignored."""

    def read(page: PageRequest) -> Page:
        with runtime.database.read() as connection:
            return studies.rows(connection, table, header, study_ids, page, **equal)

    return results.paged(read, request)


def remove_study(
    database: Database,
    transaction: Callable[[], AbstractContextManager[Connection]],
    table: Table,
    study_id: str,
) -> None:
    while True:
        with transaction() as connection:
            if not studies.remove_some(connection, table, study_id, _ROWS_A_TRANSACTION):
                return
        database.give_way()


def _batches(
    rows: Mapping[Table, Iterable[Piecewise]],
) -> Iterator[list[tuple[Table, Piecewise]]]:
    batch: list[tuple[Table, Piecewise]] = []
    size = 0
    for table, parts in rows.items():
        for shared, columns in parts:
            count = len(next(iter(columns.values())))
            for start in range(0, count, _ROWS_A_TRANSACTION):
                some = slice(start, start + _ROWS_A_TRANSACTION)
                batch.append((table, (shared, {name: v[some] for name, v in columns.items()})))
                if (size := size + min(count - start, _ROWS_A_TRANSACTION)) >= _ROWS_A_TRANSACTION:
                    yield batch
                    batch, size = [], 0
    if batch:
        yield batch


def _deleted() -> NotFoundError:
    return NotFoundError("ticker_not_found", "The ticker was deleted while the job ran.")
