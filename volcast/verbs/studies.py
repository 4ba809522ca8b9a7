"""The verbs that judge models: fits, evaluations and backtests of risk."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from volcast import results
from volcast.arguments import Data, Horizons, Levels, Model
from volcast.baskets import forecasting as basket_studies
from volcast.baskets.memory import Basket
from volcast.errors import ConflictError, InputError, to_record
from volcast.quant.covariance import models as basket_models
from volcast.quant.covariance.evaluation import CovariancePlan
from volcast.quant.covariance.fitting import require_regression
from volcast.quant.evaluation import Evaluation, EvaluationPlan, benchmark_of
from volcast.quant.models import fit_in_sample, fit_panel, resolve_model, resolve_models
from volcast.quant.models.forecaster import checked_horizons
from volcast.quant.risk.backtest import BacktestPlan
from volcast.requests.baskets import BasketEvaluationRequest, BasketFitRequest
from volcast.requests.risk import RiskBacktestRequest
from volcast.requests.studies import EvaluationRequest, FitRequest
from volcast.tickers import studies
from volcast.tickers.answers import Document
from volcast.tickers.memory import Prices
from volcast.verbs.reading import one, reported, request_of, several

Subject = Prices | Basket | Data | Mapping[str, Prices | Data]


def fit(
    prices: Subject, model: Model = "har", horizons: Horizons | None = None, **options: Any
) -> results.Fit:
    """Fit a regression in sample, with Newey-West errors. A dict of tickers is pooled as a panel.

    ``options``: ``start``, ``end`` and ``hac_lags``.
    """
    given = {"model": model, "horizons": horizons, **options}
    if isinstance(prices, Basket):
        return results.fit(_basket_fit(prices, request_of(BasketFitRequest, given)))
    if isinstance(prices, Mapping):
        named, asked = several(prices, FitRequest, given)
    else:
        data, asked = one(prices, FitRequest, given)
    chosen = resolve_model(asked.model)
    plan = studies.FitPlan(tuple(asked.horizons), asked.start, asked.end, asked.hac_lags)
    about = {"specification": {"model": chosen.specification(), **vars(plan)}, "warnings": []}
    if isinstance(prices, Mapping):
        histories = {name: studies.fit_history(each, chosen, plan) for name, each in named.items()}
        return results.fit({"fits": fit_panel(chosen, histories, **vars(plan)), **about})
    fits = fit_in_sample(chosen, studies.fit_history(data, chosen, plan), **vars(plan))
    return results.fit(reported({"fits": fits, **about}, data, prices))


def evaluate(
    prices: Subject,
    models: Model | Iterable[Model] | None = None,
    horizons: Horizons | None = None,
    **options: Any,
) -> results.Evaluation:
    """Compare models out of sample, refitting each at every origin.

    A dict of tickers is evaluated one by one, and summed up. ``options``: ``window``, ``scheme``,
    ``benchmark``, ``loss``, ``start``, ``end``, ``mcs``, ``seed``, ``pairs`` and ``hac_lags``.
    """
    given = {"models": models, "horizons": horizons, **options}
    if isinstance(prices, Basket):
        joint = _basket_evaluation(prices, request_of(BasketEvaluationRequest, given))
        return results.evaluation(joint, (), ())
    if isinstance(prices, Mapping):
        document, found = _evaluate_several(*several(prices, EvaluationRequest, given))
    else:
        data, asked = one(prices, EvaluationRequest, given)
        document, only = _evaluate(data, asked)
        document, found = reported(document, data, prices), {data.settings.symbol: only}
    forecasts, weights = (
        [row for symbol, each in found.items() for row in _rows(symbol, tables(each))]
        for tables in (studies.path_tables, studies.weight_tables)
    )
    return results.evaluation(document, forecasts, weights)


def backtest(
    prices: Prices | Data,
    horizons: Horizons | None = None,
    levels: Levels | None = None,
    **options: Any,
) -> results.Backtest:
    """Test the value at risk of every past close, beside RiskMetrics and GJR-GARCH.

    ``options``: ``side``, ``start``, ``end`` and ``refit``.
    """
    given = {"horizons": horizons, "levels": levels, **options}
    data, asked = one(prices, RiskBacktestRequest, given)
    distinct = {"horizons": sorted(set(asked.horizons)), "levels": sorted(set(asked.levels))}
    plan = TypeAdapter(BacktestPlan).validate_python(asked.model_dump() | distinct)
    found = studies.backtest_risk(studies.backtest_material(data, plan), plan)
    symbol = data.settings.symbol
    document = {**studies.backtest_document(symbol, plan, found), "specification": asdict(plan)}
    path = list(_rows(symbol, studies.backtest_tables(found)))
    return results.backtest(reported(document, data, prices), path)


def _evaluate(data: Prices, asked: EvaluationRequest) -> tuple[Document, Evaluation]:
    models, plan, specification = _parsed(asked)
    found = studies.evaluate(studies.evaluation_material(data, models, plan), models, plan)
    return studies.evaluation_document(data.settings.symbol, found) | specification, found


def _evaluate_several(
    named: Mapping[str, Prices], asked: EvaluationRequest
) -> tuple[Document, dict[str, Evaluation]]:
    *_, specification = _parsed(asked, tickers=list(named))
    documents, found, errors = {}, {}, {}
    for symbol, data in named.items():
        try:
            documents[symbol], found[symbol] = _evaluate(data, asked)
        except (ConflictError, InputError) as error:
            errors[symbol] = to_record(error)
    return studies.summary_document(results.plain(documents), errors) | specification, found


def _parsed(asked: EvaluationRequest, **further: Any) -> tuple[Any, EvaluationPlan, Document]:
    models = resolve_models(asked.models)
    plan = TypeAdapter(EvaluationPlan).validate_python(asked.model_dump())
    benchmark_of(models, plan)
    listed = [model.specification() for model in models]
    return models, plan, {"specification": {"models": listed, **asdict(plan), **further}}


def _basket_fit(basket: Basket, asked: BasketFitRequest) -> Document:
    model, horizons = basket_models.resolve_model(asked.model), checked_horizons(asked.horizons)
    require_regression(model)
    found = basket_studies.fit(basket.data(asked.end), model, horizons, asked.start, asked.hac_lags)
    return {"basket": basket.name, "tickers": basket.symbols, **found}


def _basket_evaluation(basket: Basket, asked: BasketEvaluationRequest) -> Document:
    models = basket_models.resolve_models(asked.models)
    plan = TypeAdapter(CovariancePlan).validate_python(asked.model_dump())
    found, _ = basket_studies.evaluate(basket.data(), models, plan)
    return {"basket": basket.name, "tickers": basket.symbols, **found}


def _rows(symbol: str, pieces: Iterable[studies.Piecewise]) -> Iterator[Document]:
    for shared, columns in pieces:
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield {"ticker": symbol, **shared, **dict(zip(columns, values, strict=True))}
