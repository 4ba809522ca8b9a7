"""Portfolios: positions in money, and their risk, tables, stress, history and backtests."""

import json
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from app.api.bodies import FILE_BODY, receive_file
from app.api.problems import TooLargeError
from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routes.forecasts import TAGGED, tagged
from app.api.routing import Service, check_json, new_router
from app.api.schemas import portfolios as schemas
from app.api.schemas.common import JobQuery, PatientQuery, Rows, TableQuery
from app.api.schemas.jobs import FinishedJob
from app.api.schemas.portfolios import PortfolioPath, PortfolioRows, PortfolioView
from app.api.schemas.risk import PublishedQuery, RiskBacktest
from app.api.waiting import ACCEPTED, IdempotencyKey, start_job, stored_or_computed
from app.runtime import Runtime
from app.services.ingest.receiving import IncomingFile, incoming_file
from app.services.portfolios import answers, definitions, studies
from app.services.results import Table
from volcast.errors import InputError
from volcast.notices import Notice
from volcast.portfolios import tables
from volcast.portfolios.book import Book
from volcast.portfolios.risk import Tracks
from volcast.requests.common import checked
from volcast.requests.portfolios import PortfolioBacktestRequest, PortfolioChanges, WhatIf

router = new_router("Portfolios")

Patient = Annotated[PatientQuery, Query()]

_ONE = "/portfolios/{portfolio}"
_AS_JSON = {"application/json": {"schema": PortfolioChanges.model_json_schema()}}
_AS_TABLE = FILE_BODY["requestBody"]["content"]
_DEFINITION = {"requestBody": {"required": True, "content": _AS_JSON | _AS_TABLE}}


@router.get("/portfolios", response_model=Rows[PortfolioView], responses=TABLE_RESPONSES)
def list_portfolios(runtime: Service, query: Annotated[TableQuery, Query()]) -> Response:
    """Every portfolio, with its positions and freshness."""
    table = Table(definitions.listing(runtime, query.page()))
    return table_response(table, PortfolioView, query.format, "portfolios")


@router.get(_ONE, response_model=PortfolioView, responses=ACCEPTED)
async def get_portfolio(runtime: Service, portfolio: PortfolioPath, query: Patient) -> Response:
    """One portfolio's positions and freshness."""
    read = partial(definitions.get, runtime, portfolio)
    return await stored_or_computed(runtime, read, query.wait, json_response)


@router.put(_ONE, response_model=PortfolioView, responses=ACCEPTED, openapi_extra=_DEFINITION)
async def define_portfolio(
    runtime: Service,
    request: Request,
    portfolio: PortfolioPath,
    query: Annotated[schemas.DefinitionQuery, Query()],
) -> Response:
    """Set the positions, as JSON or a table with `symbol` and `value`, and publish the risk."""
    with incoming_file(runtime) as incoming:
        await receive_file(request, incoming)
        changes, notices = await run_in_threadpool(_changes, runtime, incoming, query)
    if len({changes.currency, query.currency} - {None}) > 1:
        raise InputError("invalid_request", "The body and the query differ on the currency.")
    currency = changes.currency or query.currency
    await run_in_threadpool(definitions.define, runtime, portfolio, currency, changes.positions)
    read = partial(definitions.get, runtime, portfolio, notices)
    return await stored_or_computed(runtime, read, query.wait, json_response)


@router.delete(_ONE, status_code=204)
def delete_portfolio(runtime: Service, portfolio: PortfolioPath, query: Patient) -> Response:
    """Delete a portfolio and its risk history. Its tickers and its backtests stay."""
    definitions.delete(runtime, portfolio)
    return Response(status_code=204)


@router.get(f"{_ONE}/risk", response_model=schemas.PortfolioRiskAnswer, responses=TAGGED)
async def portfolio_risk(
    runtime: Service,
    request: Request,
    portfolio: PortfolioPath,
    query: Annotated[schemas.PortfolioRiskQuery, Query()],
) -> Response:
    """Value at risk and expected shortfall in money, with each position's part. Check `stale`."""
    read = partial(answers.answer, runtime, answers.Asked(*query.parsed(), query.as_of, portfolio))
    return await stored_or_computed(runtime, read, query.wait, partial(tagged, request=request))


@router.post("/portfolio-risk", response_model=schemas.PortfolioRiskAnswer, responses=ACCEPTED)
async def what_if(runtime: Service, body: WhatIf, query: Patient) -> Response:
    """The same for the positions in the body. No portfolio is made, and nothing is published."""
    horizons, levels = tuple(sorted(set(body.horizons))), tuple(sorted(set(body.levels)))
    asked = answers.Asked(horizons, levels, body.as_of, None, body.positions, body.currency)
    read = partial(answers.answer, runtime, asked)
    return await stored_or_computed(runtime, read, query.wait, json_response)


@router.get(
    f"{_ONE}/scenarios",
    response_model=PortfolioRows[schemas.ScenarioRow],
    responses=TABLE_RESPONSES | ACCEPTED,
)
async def portfolio_scenarios(
    runtime: Service, portfolio: PortfolioPath, query: Annotated[schemas.ScenarioQuery, Query()]
) -> Response:
    """Past returns by date and ticker, scaled to the next session. All are equally likely."""
    make = tables.scenarios
    return await _long_table(runtime, portfolio, query, make, schemas.ScenarioRow, "scenarios")


@router.get(
    f"{_ONE}/covariance",
    response_model=PortfolioRows[schemas.CovarianceRow],
    responses=TABLE_RESPONSES | ACCEPTED,
)
async def portfolio_covariance(
    runtime: Service, portfolio: PortfolioPath, query: Annotated[schemas.CovarianceQuery, Query()]
) -> Response:
    """The close-to-close covariance forecast: a row for each entry of the whole matrix."""
    make = partial(tables.covariance, horizon=query.horizon)
    return await _long_table(runtime, portfolio, query, make, schemas.CovarianceRow, "covariance")


@router.get(f"{_ONE}/stress", response_model=schemas.Stress, responses=ACCEPTED)
async def portfolio_stress(
    runtime: Service, portfolio: PortfolioPath, query: Annotated[schemas.StressQuery, Query()]
) -> Response:
    """Today's positions through the real returns from `start` to `end`, and the worst periods."""
    read = partial(studies.stored_stress, runtime, portfolio, query.plan())
    return await stored_or_computed(runtime, read, query.wait, json_response)


@router.get(
    f"{_ONE}/risk-history",
    response_model=schemas.PortfolioHistory,
    responses=TABLE_RESPONSES | ACCEPTED,
)
async def portfolio_risk_history(
    runtime: Service,
    portfolio: PortfolioPath,
    query: Annotated[PublishedQuery, Query()],
) -> Response:
    """What was published and when, oldest first. It never changes."""
    filters = query.model_dump(include={"start", "end", "horizon", "level", "issued_by"})
    return await stored_or_computed(
        runtime,
        partial(answers.history, runtime, portfolio, query.page(), **filters),
        query.wait,
        lambda table: table_response(
            table, schemas.PortfolioHistoryRow, query.format, "risk-history"
        ),
    )


@router.get(
    f"{_ONE}/risk-history/{{issue_id}}",
    response_model=schemas.PublishedRisk,
    operation_id="get_portfolio_risk_issue",
)
def portfolio_risk_issue(
    runtime: Service, portfolio: PortfolioPath, issue_id: Annotated[int, Path(ge=1, lt=2**63)]
) -> Response:
    """One publication whole: its contributions, and the positions and data versions behind it."""
    return json_response(answers.issue(runtime, portfolio, issue_id))


@router.post(f"{_ONE}/risk-backtests", response_model=FinishedJob[RiskBacktest], responses=ACCEPTED)
async def backtest_portfolio(
    runtime: Service,
    portfolio: PortfolioPath,
    query: Annotated[JobQuery, Query()],
    body: PortfolioBacktestRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Test today's positions at every past close, beside RiskMetrics and historical simulation."""
    plan = (body or PortfolioBacktestRequest()).plan()
    return await start_job(
        runtime, partial(studies.backtesting, runtime, portfolio, plan), query.wait, key
    )


async def _long_table(
    runtime: Runtime,
    portfolio: str,
    query: schemas.ScenarioQuery | schemas.CovarianceQuery,
    make: Callable[[Book, Tracks, date | None], tables.LongTable],
    row: type[BaseModel],
    name: str,
) -> Response:
    read = partial(answers.long_table, runtime, portfolio, make, query.as_of, query.page())
    return await stored_or_computed(
        runtime, read, query.wait, lambda table: table_response(table, row, query.format, name)
    )


def _changes(
    runtime: Runtime, incoming: IncomingFile, query: schemas.DefinitionQuery
) -> tuple[PortfolioChanges, list[Notice]]:
    """A JSON object is a definition, whatever its content type. Anything else is a table."""
    incoming.stream.close()
    if incoming.size > (limit := runtime.settings.max_json_bytes):
        detail = f"The positions are over the limit of {limit} bytes (VOLCAST_MAX_JSON_BYTES)."
        raise TooLargeError("body_too_large", f"{detail} Drop other columns, or raise the limit.")
    content = incoming.path.read_bytes().removeprefix(b"\xef\xbb\xbf").strip() or b"{}"
    is_lines = content.count(b"\n{") and content.partition(b"\n")[0].rstrip().endswith(b"}")
    if not content.startswith(b"{") or is_lines:
        return definitions.from_table(runtime, incoming.path, query)
    check_json(content, runtime.settings.max_json_depth)
    return checked(PortfolioChanges, json.loads(content, object_pairs_hook=_each_once)), []


def _each_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            raise InputError("invalid_positions", f"{name[:80]!r} is given twice. Give it once.")
        members[name] = value
    return members
