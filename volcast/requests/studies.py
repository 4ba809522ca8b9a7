"""Requests for fits and evaluations."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from volcast.quant.evaluation.plan import StudySampling
from volcast.requests.common import Body, Horizons, ModelChoice, Period
from volcast.tickers.forecasting import DEFAULT_HORIZONS

Sampling = Annotated[
    StudySampling | None,
    Field(
        description="The clock of the target and the default measures. `auto` is business time "
        "where the prices allow. Null is `calendar`, or `auto` for `set:semivariance` alone."
    ),
]


class StudyRequest(Body, Period):
    horizons: Horizons = Field(list(DEFAULT_HORIZONS))
    hac_lags: int | None = Field(
        None, ge=0, le=2000, description="Newey-West lags; max(5, 2 x horizon) by default."
    )


class FitsRequest(StudyRequest):
    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if "model" in self.model_fields_set and getattr(self, "models", None):
            raise ValueError("give model or models, not both")
        return self


class FitRequest(FitsRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [{"model": "shar", "horizons": [1]}]})

    model: ModelChoice = "har"
    models: list[ModelChoice] | None = Field(
        None, min_length=1, description="Several models or sets, in place of `model`."
    )
    sampling: Sampling = None
    full_sample_curve: bool | None = Field(
        None,
        description="Filter `periodicity=all` by one curve from the whole period. Null is false, "
        "or true for `set:periodicity` alone.",
    )


class ConfidenceSet(Body):
    size: float = Field(0.05, gt=0, lt=1)
    statistic: Literal["range", "semi-quadratic"] = "range"
    bootstrap: Literal["circular", "stationary"] = "circular"
    block: int | None = Field(
        None, ge=1, le=1000, description="In origins; by default 3 x horizon, and at least 10."
    )
    draws: int = Field(5000, ge=100, le=100_000)


SPA = Field(True, description="Run SPA and StepM if several models differ from the benchmark.")


class EvaluationRequest(StudyRequest):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"models": ["auto", "set:semivariance"], "horizons": [1], "window": 500}]
        }
    )

    models: list[ModelChoice] = Field(["auto", "har"])
    window: int | None = Field(
        None, ge=1, le=100_000, description="Rows in each regression: 1000, or fewer if need be."
    )
    sampling: Sampling = None
    scheme: Literal["rolling", "expanding"] = "rolling"
    benchmark: str = Field("har", description="A label from `models`, or a catalogue name.")
    loss: Literal["qlike", "mse"] = Field(
        "qlike", description="What Diebold-Mariano and the confidence set compare."
    )
    mcs: ConfidenceSet = ConfidenceSet()
    spa: bool = SPA
    seed: int = Field(0, ge=0, lt=2**63)
    pairs: list[tuple[str, str]] = Field(
        [], max_length=500, description="Further Diebold-Mariano tests, as pairs of labels."
    )
