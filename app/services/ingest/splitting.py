"""A file of many symbols, shared out among the workers.

The job reads the file once and hands each bundle of symbols to a part. It keeps every ticker's lane
while the parts run, and then gathers their reports. A part commits its tickers together; one that
is refused is listed, and holds up no other.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from app.jobs.context import JobContext, LeaseLostError, Outcome, Parts
from app.jobs.queueing import Work, new_job
from app.runtime import outages
from app.services.ingest.staging import open_file
from app.services.ingest.uploading import Applied, apply, committed, new_upload
from app.services.tickers.outdated import OutdatedError
from app.store import jobs, tickers, uploads
from app.store.archive import new_key
from app.store.jobs import Job
from app.store.segments import StagedSegments
from volcast import symbols
from volcast.errors import InputError, VolcastError, from_record, to_record
from volcast.market.reading import split_by_symbol
from volcast.market.reading.sources.bundles import read_bundle, write_bundle
from volcast.market.source import Source
from volcast.notices import Notice
from volcast.progress import step_of

logger = logging.getLogger(__name__)

# A part is about a second of work, which keeps its transaction short and the workers even.
_MOST_SYMBOLS, _MOST_ROWS = 20, 400_000
_ROWS_A_DAILY_ROW = 40

Results = Mapping[str, Mapping[str, Any]]
"""By the file's name for each symbol, its ``report`` or its ``failure``."""


def run_split_upload(context: JobContext) -> Outcome | Parts:
    with context.lookup() as connection:
        parts, markets = jobs.children(connection, context.job.id), tickers.contexts(connection)
    if parts:
        return _gathered(context, parts)
    sources = split_by_symbol(open_file(context, new_upload(context.job)), context.scratch)
    refused = _collisions(list(sources))
    sources = {name: source for name, source in sources.items() if name not in refused}
    # First, so that the tickers which read them are published once, and with today's close.
    if first := {name: s for name, s in sources.items() if _ticker_name(name) in markets}:
        _, save = _apply_all(context, context.job, first)
        with context.transaction() as connection:
            save(connection)
    bundles = list(_bundles(sources))
    if len(bundles) <= 1:
        results, save = _apply_all(context, context.job, sources)
        return Outcome(_summary({**refused, **results}), save)
    handed: list[Job] = []
    for bundle in bundles:
        context.check_lease()
        handed.append(_part(context, bundle, {} if handed else refused))
    return Parts(handed)


def run_part(context: JobContext) -> Outcome:
    with context.lookup() as connection:
        request = jobs.get(connection, str(context.job.parent_id))
    assert request is not None
    assert context.job.file_key is not None
    with read_bundle(context.runtime.archive.fetch(context.job.file_key, context.scratch)) as held:
        results, save = _apply_all(context, request, held)
    return Outcome({**context.job.parameters["refused"], **results}, save)


def _ticker_name(symbol: str) -> str:
    return symbol.strip().upper().replace("/", "-")


def _collisions(names: Sequence[str]) -> Results:
    counts, refused = Counter(map(_ticker_name, names)), {}
    for name in names:
        if counts[ticker := _ticker_name(name)] > 1:
            alike = " and ".join(repr(each) for each in names if _ticker_name(each) == ticker)
            error = InputError(
                "symbols_collide",
                f"The symbols {alike} would both become the ticker {ticker}. Send each to a "
                "ticker of its own, with `symbol`.",
            )
            refused[name] = {"failure": to_record(error)}
    return refused


def _bundles(sources: Mapping[str, Source]) -> Iterator[dict[str, Source]]:
    bundle, rows = {}, 0
    for name, source in sources.items():
        bundle[name] = source
        weight = _ROWS_A_DAILY_ROW if source.layout.kind == "daily" else 1
        rows += weight * sum(map(len, source.batches()))
        if len(bundle) == _MOST_SYMBOLS or rows >= _MOST_ROWS:
            yield bundle
            bundle, rows = {}, 0
    if bundle:
        yield bundle


def _part(context: JobContext, bundle: Mapping[str, Source], refused: Results) -> Job:
    key, path = new_key("bundles"), context.scratch / "bundle"
    write_bundle(path, bundle)
    context.runtime.archive.put(path, key)
    return new_job(Work("upload_part", context.job.queue, {"refused": refused}, file_key=key))


def _apply_all(
    context: JobContext, request: Job, sources: Mapping[str, Source]
) -> tuple[Results, Callable[[Connection], None]]:
    files = StagedSegments(context.runtime.archive, context.scratch)
    applied, results = [], {}
    with context.one_connection():
        with context.lookup() as connection:
            done = uploads.reports_of_job(connection, request.id, list(sources))
        for index, (name, source) in enumerate(sources.items()):
            progress = step_of(context.progress, index, len(sources))
            try:
                if name in done:
                    applied.append(Applied(done[name]))
                else:
                    upload = replace(new_upload(request), symbol=name)
                    ticker = symbols.normalize(_ticker_name(name))
                    applied.append(apply(context, files, request, ticker, upload, source, progress))
                results[name] = {"report": applied[-1].report}
            except Exception as error:
                results[name] = {"failure": to_record(_as_refusal(context, name, error))}
    return results, committed(files, applied)


def _as_refusal(context: JobContext, name: str, error: Exception) -> VolcastError:
    """Whatever is no fault of one symbol's rows is raised again."""
    if isinstance(error, LeaseLostError | OutdatedError | OSError | MemoryError | SQLAlchemyError):
        raise error
    if outages.as_outage(error):
        raise error
    if isinstance(error, VolcastError):
        return error
    logger.error("Symbol raised", exc_info=error, extra={"symbol": name})
    detail = f"Volcast met a fault of its own. The worker's log has it under job {context.job.id}."
    return VolcastError("internal_error", detail)


def _gathered(context: JobContext, parts: Sequence[Job]) -> Outcome:
    """A retry starts afresh, and skips the symbols that were stored."""
    if stopped := next((part for part in parts if part.state != "succeeded"), None):
        cause = stopped.error or {"code": "job_cancelled", "detail": "It was cancelled."}
        # Of no other category would the job both end and keep its file.
        raise VolcastError(
            cause["code"],
            f"Part {stopped.id} of the file did not load, and the other parts are stored. Retry "
            f"this job to load the rest. {cause['detail']}",
        )
    results = {name: result for part in parts for name, result in part.result.items()}
    return Outcome(_summary(results), partial(jobs.remove_parts, job_id=context.job.id))


def _summary(results: Results) -> dict[str, Any]:
    ordered = sorted(results.items())
    reports = [result["report"] for _, result in ordered if "report" in result]
    failures = {name: result["failure"] for name, result in ordered if "failure" in result}
    warnings = []
    if failures and not reports:
        name, first = next(iter(failures.items()))
        detail = f"No symbol could be loaded. {name}: {first['detail']}"
        raise from_record({**first, "detail": detail})
    if failures:
        detail = f"{len(failures)} of {len(results)} symbols were not loaded; see `failures`."
        warnings.append(Notice("symbols_failed", detail))
    listed = [
        {"ticker": name, "code": failure["code"], "detail": failure["detail"]}
        for name, failure in failures.items()
    ]
    return {"uploads": reports, "failures": listed, "warnings": warnings}
