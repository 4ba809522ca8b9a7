"""The model catalogue, in-sample fits and out-of-sample evaluations."""

from typing import Annotated

from fastapi import Query, Response

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import JobQuery, Rows, TableQuery, TickerPath
from app.api.schemas.forecasts import ModelRow
from app.api.schemas.jobs import FinishedJob
from app.api.schemas.research import (
    EntryRow,
    Evaluation,
    Fits,
    ForecastRow,
    ManyEvaluationsRequest,
    PanelFitRequest,
    PathQuery,
    WeightRow,
)
from app.api.waiting import ACCEPTED, IdempotencyKey, start_job
from app.services.forecasts import listing
from app.services.research import evaluations, fits
from volcast.requests.studies import EvaluationRequest, FitRequest

router = new_router("Models")

Waiting = Annotated[JobQuery, Query()]
Paths = Annotated[PathQuery, Query()]


@router.get("/models", response_model=Rows[ModelRow], responses=TABLE_RESPONSES)
def list_models(query: Annotated[TableQuery, Query()]) -> Response:
    """Every model and model set: its equation, source, the measures it needs and its defaults."""
    return table_response(listing.models(query.page()), ModelRow, query.format, "models")


@router.post("/tickers/{ticker}/fits", response_model=FinishedJob[Fits], responses=ACCEPTED)
async def fit(
    runtime: Service,
    ticker: TickerPath,
    body: FitRequest,
    query: Waiting,
    key: IdempotencyKey = None,
) -> Response:
    """Fit a regression, several or a set in sample, with Newey-West errors and Wald tests."""
    asked = body.model_dump()
    return await start_job(runtime, lambda: fits.fitting(runtime, ticker, asked), query.wait, key)


@router.post("/panel-fits", response_model=FinishedJob[Fits], responses=ACCEPTED)
async def fit_panel(
    runtime: Service, body: PanelFitRequest, query: Waiting, key: IdempotencyKey = None
) -> Response:
    """Fit one slope vector over several tickers, with a fixed effect for each."""
    asked = body.model_dump()
    return await start_job(
        runtime, lambda: fits.panel_fitting(runtime, body.tickers, asked), query.wait, key
    )


@router.get("/fits/{fit_id}", response_model=Fits)
def get_fit(runtime: Service, fit_id: str) -> Response:
    """A stored fit."""
    return json_response(fits.get(runtime, fit_id))


@router.post(
    "/tickers/{ticker}/evaluations", response_model=FinishedJob[Evaluation], responses=ACCEPTED
)
async def evaluate(
    runtime: Service,
    ticker: TickerPath,
    body: EvaluationRequest,
    query: Waiting,
    key: IdempotencyKey = None,
) -> Response:
    """Compare models out of sample, refitting each at every origin."""
    asked = body.model_dump()
    return await start_job(
        runtime, lambda: evaluations.evaluating(runtime, ticker, asked), query.wait, key
    )


@router.post("/evaluations", response_model=FinishedJob[Evaluation], responses=ACCEPTED)
async def evaluate_many(
    runtime: Service, body: ManyEvaluationsRequest, query: Waiting, key: IdempotencyKey = None
) -> Response:
    """The same over several tickers, as one job each, with a summary."""
    asked = body.model_dump()
    return await start_job(
        runtime, lambda: evaluations.evaluating_many(runtime, body.tickers, asked), query.wait, key
    )


@router.get("/evaluations/{evaluation_id}", response_model=Evaluation)
def get_evaluation(runtime: Service, evaluation_id: str) -> Response:
    """A stored evaluation's scores."""
    return json_response(evaluations.get(runtime, evaluation_id))


@router.get(
    "/evaluations/{evaluation_id}/forecasts",
    response_model=Rows[ForecastRow] | Rows[EntryRow],
    responses=TABLE_RESPONSES,
)
def evaluation_forecasts(runtime: Service, evaluation_id: str, query: Paths) -> Response:
    """Each model's forecast at each origin, beside what was realized. A basket's are by entry."""
    of_basket, table = evaluations.path_table(
        runtime, evaluation_id, query.page(), query.model, query.horizon, weights=False
    )
    row = EntryRow if of_basket else ForecastRow
    return table_response(table, row, query.format, "evaluation-forecasts")


@router.get(
    "/evaluations/{evaluation_id}/weights",
    response_model=Rows[WeightRow],
    responses=TABLE_RESPONSES,
)
def evaluation_weights(runtime: Service, evaluation_id: str, query: Paths) -> Response:
    """The weight of each member of an average at each origin."""
    _, table = evaluations.path_table(
        runtime, evaluation_id, query.page(), query.model, query.horizon, weights=True
    )
    return table_response(table, WeightRow, query.format, "evaluation-weights")
