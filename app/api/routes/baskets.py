"""Baskets: covariance measures, forecasts and portfolio risk."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routes.forecasts import TAGGED, tagged
from app.api.routing import Service, new_router
from app.api.schemas.baskets import (
    BasketEvaluation,
    BasketFits,
    BasketForecast,
    BasketForecastQuery,
    BasketMeasuresQuery,
    BasketPath,
    BasketRisk,
    BasketRiskQuery,
    BasketView,
    PairRow,
    SessionRow,
    SessionRows,
)
from app.api.schemas.common import JobQuery, PatientQuery, Rows, TableQuery
from app.api.schemas.jobs import FinishedJob
from app.api.waiting import ACCEPTED, IdempotencyKey, start_job, stored_or_computed
from app.jobs.queueing import Work
from app.services.baskets import answers, definitions, measures, research, risk
from app.services.baskets.reading import Reading
from app.services.baskets.roster import Roster
from app.services.results import Table
from volcast.baskets.tables import Selection
from volcast.quant.risk import LONGEST_RISK_HORIZON
from volcast.requests.baskets import (
    BasketChanges,
    BasketEvaluationRequest,
    BasketFitRequest,
    parse_weights,
)
from volcast.requests.common import LONGEST_HORIZON, comma_list, whole_numbers
from volcast.requests.risk import confidence_levels

router = new_router("Baskets")

Patient = Annotated[PatientQuery, Query()]
Waiting = Annotated[JobQuery, Query()]


@router.get("/baskets", response_model=Rows[BasketView], responses=TABLE_RESPONSES)
def list_baskets(runtime: Service, query: Annotated[TableQuery, Query()]) -> Response:
    """Every basket, with its settings and freshness."""
    table = Table(definitions.listing(runtime, query.page()))
    return table_response(table, BasketView, query.format, "baskets")


@router.get("/baskets/{basket}", response_model=BasketView, responses=ACCEPTED)
async def get_basket(runtime: Service, basket: BasketPath, query: Patient) -> Response:
    """One basket's settings and freshness, once it has caught up with its members."""
    reading = Reading(runtime, basket)
    return await stored_or_computed(
        runtime, lambda: definitions.get(reading), query.wait, json_response
    )


@router.put("/baskets/{basket}", response_model=BasketView, responses=ACCEPTED)
async def define_basket(
    runtime: Service, basket: BasketPath, changes: BasketChanges, query: Patient
) -> Response:
    """Create a basket or change it. It is measured from the members' archived prices."""
    given = changes.model_dump(exclude_unset=True)
    await run_in_threadpool(definitions.define, runtime, basket, given)
    return await get_basket(runtime, basket, query)


@router.delete("/baskets/{basket}", status_code=204)
def delete_basket(runtime: Service, basket: BasketPath, query: Patient) -> Response:
    """Delete a basket. Its members, and its stored fits and evaluations, stay."""
    definitions.delete(runtime, basket)
    return Response(status_code=204)


@router.get(
    "/baskets/{basket}/measures", response_model=SessionRows, responses=TABLE_RESPONSES | ACCEPTED
)
async def basket_measures(
    runtime: Service, basket: BasketPath, query: Annotated[BasketMeasuresQuery, Query()]
) -> Response:
    """Each session's matrices and co-jumps. A file has a row for each session and pair."""
    reading = Reading(runtime, basket)
    matrices = tuple(dict.fromkeys(comma_list(query.matrices)))
    selection = Selection(query.start, query.end, query.psd, matrices)
    row = SessionRow if query.format == "json" else PairRow
    return await stored_or_computed(
        runtime,
        lambda: measures.measure_table(reading, selection, query.page()),
        query.wait,
        lambda table: table_response(table, row, query.format, "basket-measures"),
    )


@router.get("/baskets/{basket}/forecast", response_model=BasketForecast, responses=TAGGED)
async def basket_forecast(
    runtime: Service,
    request: Request,
    basket: BasketPath,
    query: Annotated[BasketForecastQuery, Query()],
) -> Response:
    """The covariance forecast: symmetric and positive definite. Check `stale` before using it."""
    horizons = whole_numbers("horizons", query.horizons, LONGEST_HORIZON)
    model = {"name": query.model, "psd": query.psd}
    work = answers.forecasting(basket, model, horizons, query.as_of, query.window)
    plan = partial(answers.within_limits, runtime, work)
    return await _answer(Reading(runtime, basket), plan, query.wait, request)


@router.get("/baskets/{basket}/risk", response_model=BasketRisk, responses=TAGGED)
async def basket_risk(
    runtime: Service,
    request: Request,
    basket: BasketPath,
    query: Annotated[BasketRiskQuery, Query()],
) -> Response:
    """A portfolio's value at risk and expected shortfall, with each member's contribution."""
    horizons = whole_numbers("horizons", query.horizons, LONGEST_RISK_HORIZON)
    asked = parse_weights(query.weights), horizons, confidence_levels(query.levels), query.as_of
    read = partial(risk.answer, runtime, basket, *asked)
    return await stored_or_computed(runtime, read, query.wait, partial(tagged, request=request))


@router.post("/baskets/{basket}/fits", response_model=FinishedJob[BasketFits], responses=ACCEPTED)
async def fit_basket(
    runtime: Service,
    basket: BasketPath,
    body: BasketFitRequest,
    query: Waiting,
    key: IdempotencyKey = None,
) -> Response:
    """Fit a model in sample, entry by entry. GET /v1/fits/{id} reads it again."""
    asked = body.model_dump()
    return await start_job(
        runtime, lambda: research.fitting(runtime, basket, asked), query.wait, key
    )


@router.post(
    "/baskets/{basket}/evaluations",
    response_model=FinishedJob[BasketEvaluation],
    responses=ACCEPTED,
)
async def evaluate_basket(
    runtime: Service,
    basket: BasketPath,
    body: BasketEvaluationRequest,
    query: Waiting,
    key: IdempotencyKey = None,
) -> Response:
    """Compare models out of sample. GET /v1/evaluations/{id} reads it again."""
    asked = body.model_dump()
    return await start_job(
        runtime, lambda: research.evaluating(runtime, basket, asked), query.wait, key
    )


async def _answer(
    reading: Reading, plan: Callable[[Roster], Work], wait: float, request: Request
) -> Response:
    return await stored_or_computed(
        reading.runtime, lambda: reading.answer(plan), wait, lambda found: tagged(found, request)
    )
