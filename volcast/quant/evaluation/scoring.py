"""Scores forecasts of one number against their outcomes: a variance, or a matrix's entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from volcast.notices import Notice
from volcast.quant.arrays import Floats
from volcast.quant.evaluation.comparison import Comparison, finite, ratio
from volcast.quant.evaluation.plan import EvaluationPlan
from volcast.quant.evaluation.results import PairTest, Score, ScoredPath
from volcast.quant.models.confidence_set import losses
from volcast.quant.models.specification import Loss


@dataclass(frozen=True)
class Contest:
    """The forecasts of one horizon, and what else is known about their common origins."""

    paths: Mapping[str, ScoredPath]
    """Of the listed models, and of the benchmark unless it failed."""
    listed: Sequence[str]
    benchmark: str
    window_means: Floats
    jump_days: Floats
    """1 or 0 at each origin; NaN where no test ran."""


def score_contest(
    contest: Contest, plan: EvaluationPlan
) -> tuple[list[Score], list[PairTest], list[Notice]]:
    paths = [contest.paths[label] for label in contest.listed]
    horizon, origins = paths[0].horizon, paths[0].origins
    lost = {
        label: {loss: losses(loss, path.actuals, path.forecasts) for loss in get_args(Loss)}
        for label, path in contest.paths.items()
    }
    compared = Comparison(
        lost, contest.listed, contest.benchmark, plan.loss, horizon, origins, plan
    )
    scores = [
        Score(
            **compared.standing(path.model),
            **accuracy(path.actuals, path.forecasts, contest.window_means),
            **accuracy_by_jump(
                path.actuals, path.forecasts, contest.window_means, contest.jump_days
            ),
            mse_ratio=compared.ratio(path.model, "mse"),
            qlike_ratio=compared.ratio(path.model, "qlike"),
            n_guarded=int(path.guarded.sum()),
        )
        for path in paths
    ]
    pairs = [PairTest(a, b, horizon, *compared.diebold_mariano(a, b)) for a, b in plan.pairs]
    return scores, pairs, compared.warnings


def accuracy(actuals: Floats, forecasts: Floats, window_means: Floats) -> dict[str, Any]:
    """MSE, QLIKE, R2 against the window's mean, Mincer-Zarnowitz R2 and HRMSE; actuals are > 0."""
    if not len(actuals):
        return {}
    mse = finite(losses("mse", actuals, forecasts).mean())
    unexplained = ratio(mse, finite(losses("mse", actuals, window_means).mean()))
    return {
        "mse": mse,
        "qlike": finite(losses("qlike", actuals, forecasts).mean()),
        "r2_oos": None if unexplained is None else 1 - unexplained,
        "mz_r2": mincer_zarnowitz(actuals, forecasts),
        "hrmse": hrmse(actuals, forecasts),
    }


def accuracy_by_jump(
    actuals: Floats, forecasts: Floats, window_means: Floats, jump_days: Floats
) -> dict[str, Any]:
    """The `accuracy` at the origins with a jump and at those without; nothing if no test ran."""
    if np.isnan(jump_days).all():
        return {}
    fields: dict[str, Any] = {}
    for suffix, chosen in (("jump", jump_days == 1), ("no_jump", jump_days == 0)):
        part = accuracy(actuals[chosen], forecasts[chosen], window_means[chosen])
        fields[f"n_{suffix}"] = int(chosen.sum())
        fields.update({f"{name}_{suffix}": value for name, value in part.items()})
    return fields


def relative_squares(actuals: Floats, forecasts: Floats) -> Floats:
    """((y - f) / y)^2, and NaN where y is 0."""
    return np.square(1 - forecasts / np.where(actuals == 0, np.nan, actuals))


def hrmse(actuals: Floats, forecasts: Floats) -> float | None:
    """The heteroskedasticity-adjusted root mean squared error of Bollerslev and Ghysels."""
    return finite(np.sqrt(relative_squares(actuals, forecasts).mean())) if len(actuals) else None


def mincer_zarnowitz(actuals: Floats, forecasts: Floats) -> float | None:
    """The R2 of the outcomes regressed on a constant and the forecasts."""
    varies = len(actuals) > 2 and np.ptp(actuals) > 0 and np.ptp(forecasts) > 0
    return finite(np.corrcoef(actuals, forecasts)[0, 1] ** 2) if varies else None
