"""What an evaluation returns. An undefined number is None, never infinity."""

from dataclasses import dataclass
from datetime import date

from volcast.notices import Notice
from volcast.quant.arrays import Dates, Flags, Floats


@dataclass(frozen=True, kw_only=True)
class Score:
    """One model at one horizon. Ratios and Diebold-Mariano are against the benchmark."""

    model: str
    horizon: int
    n: int
    first_origin: date
    last_origin: date
    mse: float | None
    qlike: float | None
    mse_ratio: float | None
    qlike_ratio: float | None
    r2_oos: float | None
    mz_r2: float | None
    hrmse: float | None
    dm_statistic: float | None
    """Positive when the model's loss is below the benchmark's."""
    dm_pvalue: float | None
    mcs_pvalue: float | None
    in_mcs: bool | None
    n_guarded: int
    # The same on the origins with a detected jump and without; None if the ticker has no test.
    n_jump: int | None = None
    mse_jump: float | None = None
    qlike_jump: float | None = None
    r2_oos_jump: float | None = None
    mz_r2_jump: float | None = None
    hrmse_jump: float | None = None
    n_no_jump: int | None = None
    mse_no_jump: float | None = None
    qlike_no_jump: float | None = None
    r2_oos_no_jump: float | None = None
    mz_r2_no_jump: float | None = None
    hrmse_no_jump: float | None = None


@dataclass(frozen=True)
class ScoredPath:
    model: str
    horizon: int
    origins: Dates
    forecasts: Floats
    actuals: Floats
    guarded: Flags


@dataclass(frozen=True)
class WeightPath:
    model: str
    horizon: int
    origins: Dates
    members: tuple[str, ...]
    weights: Floats
    """(origins, members)."""


@dataclass(frozen=True)
class PairTest:
    model: str
    rival: str
    horizon: int
    dm_statistic: float | None
    """Positive when the model's loss is below the rival's."""
    dm_pvalue: float | None


@dataclass(frozen=True)
class Failure:
    model: str
    code: str
    detail: str


@dataclass(frozen=True)
class Evaluation:
    scores: tuple[Score, ...]
    paths: tuple[ScoredPath, ...]
    weights: tuple[WeightPath, ...]
    pairs: tuple[PairTest, ...]
    failures: tuple[Failure, ...]
    warnings: tuple[Notice, ...]
