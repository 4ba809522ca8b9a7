"""The verbs that judge models: fits, evaluations and backtests of risk."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from pydantic import TypeAdapter

from volcast import results
from volcast.arguments import Data, Horizons, Levels, Model, one_or_several
from volcast.baskets import forecasting as basket_studies
from volcast.baskets.memory import Basket
from volcast.errors import ConflictError, InputError, to_record
from volcast.portfolios.memory import Portfolio
from volcast.quant.evaluation import Evaluation
from volcast.quant.risk.backtest import BacktestPlan
from volcast.requests.baskets import BasketEvaluationRequest, BasketFitRequest
from volcast.requests.risk import RiskBacktestRequest
from volcast.requests.studies import EvaluationRequest, FitRequest
from volcast.tickers import fits, studies
from volcast.tickers.answers import Document
from volcast.tickers.memory import Prices
from volcast.verbs.portfolios import backtested
from volcast.verbs.reading import one, reported, request_of, several

Subject = Prices | Basket | Data | Mapping[str, Prices | Data]


def fit(
    prices: Subject,
    model: Model | Iterable[Model] | None = None,
    horizons: Horizons | None = None,
    **options: Any,
) -> results.Fit:
    """Fit a regression (``har``), several or a set in sample, with Newey-West errors.

    A dict of tickers is pooled as a panel. ``options``: ``start``, ``end``, ``hac_lags``,
    ``sampling`` and ``full_sample_curve``.
    """
    given = {**one_or_several(model), "horizons": horizons, **options}
    if isinstance(prices, Basket):
        return results.fit(_basket_fit(prices, request_of(BasketFitRequest, given)))
    if isinstance(prices, Mapping):
        return results.fit(_fit(*several(prices, FitRequest, given), panel=True))
    data, asked = one(prices, FitRequest, given)
    found = _fit({data.settings.symbol: data}, asked, panel=False)
    return results.fit(reported(found, data, prices))


def evaluate(
    prices: Subject,
    models: Model | Iterable[Model] | None = None,
    horizons: Horizons | None = None,
    **options: Any,
) -> results.Evaluation:
    """Compare models out of sample, refitting each at every origin.

    A dict of tickers is evaluated one by one, and summed up. ``options``: ``window``, ``scheme``,
    ``benchmark``, ``loss``, ``start``, ``end``, ``mcs``, ``spa``, ``seed``, ``pairs``, ``hac_lags``
    and ``sampling``.
    """
    given = {"models": models, "horizons": horizons, **options}
    if isinstance(prices, Basket):
        return _basket_evaluation(prices, request_of(BasketEvaluationRequest, given))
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
    prices: Prices | Portfolio | Data,
    horizons: Horizons | None = None,
    levels: Levels | None = None,
    **options: Any,
) -> results.Backtest:
    """Test the value at risk of every past close, beside RiskMetrics and GJR-GARCH.

    ``options``: ``side``, ``start``, ``end`` and ``refit``. A portfolio takes only the period,
    and has plain historical simulation in the place of GJR-GARCH.
    """
    given = {"horizons": horizons, "levels": levels, **options}
    if isinstance(prices, Portfolio):
        about, tested = backtested(prices, given)
        return results.backtest(about, list(_rows(prices.name, studies.backtest_tables(tested))))
    data, asked = one(prices, RiskBacktestRequest, given)
    distinct = {"horizons": sorted(set(asked.horizons)), "levels": sorted(set(asked.levels))}
    plan = TypeAdapter(BacktestPlan).validate_python(asked.model_dump() | distinct)
    found = studies.backtest_risk(studies.backtest_material(data, plan), plan)
    symbol = data.settings.symbol
    document = {**studies.backtest_document(symbol, plan, found), "specification": asdict(plan)}
    path = list(_rows(symbol, studies.backtest_tables(found)))
    return results.backtest(reported(document, data, prices), path)


def _fit(named: Mapping[str, Prices], asked: FitRequest, *, panel: bool) -> Document:
    models, plan = fits.parse_fit(asked.model_dump())
    materials = {symbol: fits.fit_material(data, models, plan) for symbol, data in named.items()}
    found = fits.fit(materials, models, plan, panel=panel)
    return {**found, "specification": fits.fit_specification(models, plan)}


def _evaluate(data: Prices, asked: EvaluationRequest) -> tuple[Document, Evaluation]:
    models, plan = studies.parse_evaluation(asked.model_dump())
    material = studies.evaluation_material(data, models, plan)
    found = studies.evaluate(material, models, plan)
    specification = studies.evaluation_specification(models, replace(plan, window=found.window))
    document = studies.evaluation_document(data.settings.symbol, material, found)
    return {**document, "specification": specification}, found


def _evaluate_several(
    named: Mapping[str, Prices], asked: EvaluationRequest
) -> tuple[Document, dict[str, Evaluation]]:
    common = studies.evaluation_specification(*studies.parse_evaluation(asked.model_dump()))
    specification = {"specification": {**common, "tickers": list(named)}}
    documents, found, errors = {}, {}, {}
    for symbol, data in named.items():
        try:
            documents[symbol], found[symbol] = _evaluate(data, asked)
        except (ConflictError, InputError) as error:
            errors[symbol] = to_record(error)
    return studies.summary_document(results.plain(documents), errors) | specification, found


def _basket_fit(basket: Basket, asked: BasketFitRequest) -> Document:
    models, plan = basket_studies.parse_fit(asked.model_dump())
    found = basket_studies.fit(basket.data(plan.end), models, plan)
    return {"basket": basket.name, "tickers": basket.symbols, **found}


def _basket_evaluation(basket: Basket, asked: BasketEvaluationRequest) -> results.Evaluation:
    models, plan = basket_studies.parse_evaluation(asked.model_dump())
    found, paths = basket_studies.evaluate(basket.data(), models, plan)
    forecasts = _rows(basket.name, basket_studies.path_tables(basket.symbols, paths))
    document = {"basket": basket.name, "tickers": basket.symbols, **found}
    return results.evaluation(document, list(forecasts), ())


def _rows(symbol: str, pieces: Iterable[studies.Piecewise]) -> Iterator[Document]:
    for shared, columns in pieces:
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            yield {"ticker": symbol, **shared, **dict(zip(columns, values, strict=True))}
