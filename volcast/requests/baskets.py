"""A basket's settings, and requests for its measures, forecasts, risk and studies."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from volcast.baskets.tables import DEFAULT_MATRICES, MATRICES
from volcast.errors import InputError
from volcast.quant.covariance.models import DEFAULT_WINDOW
from volcast.requests.common import Body, Day, Horizons, Period, Symbol
from volcast.requests.risk import RiskOptions
from volcast.requests.studies import SPA, ConfidenceSet, FitsRequest, StudyRequest
from volcast.symbols import normalize
from volcast.tickers.answers import DEFAULT_MODEL
from volcast.tickers.forecasting import DEFAULT_HORIZONS

Psd = Literal["clip", "threshold"]
Synchronization = Literal["auto", "refresh", "grid"]
Quadratic = Literal["two-scale", "realized"]
_MODELS = "`auto`, `har`, `har-tcj`, `har-tcja`, `ewma` or `ewma-returns`"
BasketModel = Annotated[
    str | dict[str, Any], Field(description=f"{_MODELS}; or `{{name, label, psd, decay}}`.")
]
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-18, 1e18
_AS_OF = Field(None, description="Use only sessions up to this date.")
_WINDOW = Field(DEFAULT_WINDOW, ge=1, le=100_000, description="Rows in the rolling regression.")


class BasketChanges(Body):
    """What is left out keeps its value."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"tickers": ["SPY", "QQQ"]}]})

    tickers: list[Symbol] | None = Field(None, min_length=2, description="Needed for a new basket.")
    sampling_seconds: int = Field(
        300, ge=1, le=86_400, description="The realized covariance's interval, and the slow scale."
    )
    synchronization: Synchronization = Field(
        "auto", description="`auto` takes refresh time unless that collapses."
    )
    slow_lag: int | None = Field(
        None, ge=1, le=10_000, description="In returns; null chooses it each session."
    )
    quadratic: Quadratic = Field("two-scale", description="The estimator behind `covariance`.")


class BasketMeasuresOptions(Period):
    psd: Psd = Field("clip", description="How `continuous` and `jump` are made semi-definite.")
    matrices: str = Field(
        ",".join(DEFAULT_MATRICES), description=f"Any of {', '.join(MATRICES)}; empty for none."
    )


class BasketForecastOptions(BaseModel):
    horizons: str = Field(
        ",".join(map(str, DEFAULT_HORIZONS)), description="Comma-separated, in sessions."
    )
    model: str = Field(DEFAULT_MODEL, description=f"{_MODELS}.")
    psd: Psd | None = Field(None, description="For `har-tcj` and `har-tcja`; `clip` by default.")
    as_of: Day | None = _AS_OF
    window: int = _WINDOW


def parse_weights(text: str | None) -> dict[str, float] | list[float] | None:
    """``A:0.6,B:0.4`` or ``0.6,0.4``. A ticker's own name may hold a colon."""
    if text is None:
        return None
    items = [item.strip().rpartition(":") for item in text.split(",")]
    names = [normalize(name) for name, colon, _ in items if colon]
    with suppress(ValueError):
        values = [float(value) for _, _, value in items]
        sound = all(not value or _LEAST_WEIGHT <= abs(value) <= _MOST_WEIGHT for value in values)
        if sound and len(set(names)) == len(names) and len(names) in (0, len(values)):
            return dict(zip(names, values, strict=True)) if names else values
    raise InputError(
        "invalid_weights",
        "Write the weights as A:0.6,B:-0.4, each ticker once, or as 0.6,-0.4 in the members' "
        f"order. Each is 0, or from {_LEAST_WEIGHT:g} to {_MOST_WEIGHT:g} in size.",
    )


class BasketRiskOptions(BaseModel):
    weights: str | None = Field(
        None,
        description="`A:0.6,B:-0.4`, or numbers in the members' order; equal by default. They are "
        "taken as given, so positions in money give losses in money.",
    )
    horizons: str = RiskOptions.model_fields["horizons"]  # type: ignore[assignment]
    levels: str = RiskOptions.model_fields["levels"]  # type: ignore[assignment]
    as_of: Day | None = _AS_OF


class BasketFitRequest(FitsRequest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"model": "har-tcja", "horizons": [1]}]}
    )

    model: BasketModel = "har"
    models: list[BasketModel] | None = Field(None, min_length=1, description="In place of `model`.")
    horizons: Horizons = Field([1, 5, 22])


class BasketEvaluationRequest(StudyRequest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"models": ["auto", "har", "har-tcj"], "horizons": [1]}]}
    )

    models: list[BasketModel] = Field(["auto", "har", "har-tcj", "har-tcja"])
    horizons: Horizons = Field([1, 5, 22])
    window: int | None = Field(
        None, ge=1, le=100_000, description="Rows in each regression: 500, or fewer if need be."
    )
    benchmark: str = Field("har", description="A label from `models`, or a model's name.")
    loss: Literal["qlike", "frobenius", "min_variance"] = Field(
        "qlike", description="What Diebold-Mariano and the confidence set compare."
    )
    target: Literal["realized", "returns"] = Field(
        "realized", description="`returns` scores against products of open-to-close returns."
    )
    mcs: ConfidenceSet = ConfidenceSet()
    spa: bool = SPA
    seed: int = Field(0, ge=0, lt=2**63)
    entries: bool | None = Field(None, description="Score each entry; by default up to 20 members.")
