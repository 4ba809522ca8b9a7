"""What an evaluation returns, and its summary over tickers. An undefined number is None."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from statistics import fmean, geometric_mean

from volcast.notices import Notice
from volcast.quant.arrays import Dates, Flags, Floats

_SIGNIFICANCE = 0.05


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
    spa_pvalue: float | None = None
    """Hansen's test that no model beats the benchmark; the same for all models of a horizon."""
    beats_benchmark: bool | None = None
    """By StepM, which allows for how many models were tried."""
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
    window: int
    scores: tuple[Score, ...]
    paths: tuple[ScoredPath, ...]
    weights: tuple[WeightPath, ...]
    pairs: tuple[PairTest, ...]
    failures: tuple[Failure, ...]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Summary:
    """One model at one horizon. Each figure is over the tickers for which it is defined."""

    model: str
    horizon: int
    tickers: int
    mean_mse_ratio: float | None
    mean_qlike_ratio: float | None
    geometric_mse_ratio: float | None
    geometric_qlike_ratio: float | None
    in_mcs_share: float | None
    significant_wins: int
    """Tickers on which it beats the benchmark by Diebold-Mariano at 5%."""
    significant_losses: int


def summarize_tickers(scores_by_ticker: Mapping[str, Iterable[Score]]) -> list[Summary]:
    groups: dict[tuple[str, int], list[Score]] = defaultdict(list)
    for scores in scores_by_ticker.values():
        for score in scores:
            groups[score.model, score.horizon].append(score)
    return [_summary(model, horizon, scores) for (model, horizon), scores in groups.items()]


def _summary(model: str, horizon: int, scores: list[Score]) -> Summary:
    mse = [score.mse_ratio for score in scores if score.mse_ratio]
    qlike = [score.qlike_ratio for score in scores if score.qlike_ratio]
    in_set = [score.in_mcs for score in scores if score.in_mcs is not None]
    significant = [
        score.dm_statistic
        for score in scores
        if score.dm_statistic and score.dm_pvalue is not None and score.dm_pvalue < _SIGNIFICANCE
    ]
    return Summary(
        model=model,
        horizon=horizon,
        tickers=len(scores),
        mean_mse_ratio=fmean(mse) if mse else None,
        mean_qlike_ratio=fmean(qlike) if qlike else None,
        geometric_mse_ratio=geometric_mean(mse) if mse else None,
        geometric_qlike_ratio=geometric_mean(qlike) if qlike else None,
        in_mcs_share=fmean(in_set) if in_set else None,
        significant_wins=sum(statistic > 0 for statistic in significant),
        significant_losses=sum(statistic < 0 for statistic in significant),
    )
