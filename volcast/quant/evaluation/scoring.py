"""Scores several models' forecasts at one horizon, all on the same origins."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.arrays import Floats
from volcast.quant.evaluation.plan import EvaluationPlan
from volcast.quant.evaluation.results import PairTest, Score, ScoredPath
from volcast.quant.evaluation.statistics import accuracy, diebold_mariano, ratio
from volcast.quant.models.confidence_set import confidence_set_pvalues, losses
from volcast.quant.models.inference import newey_west_lags


@dataclass(frozen=True)
class Contest:
    """The forecasts of one horizon, and what else is known about their common origins."""

    horizon: int
    paths: Mapping[str, ScoredPath]
    benchmark: ScoredPath | None
    window_means: Floats
    jump_days: Floats
    """1 or 0 at each origin; NaN where no test ran."""


def score_contest(
    contest: Contest, plan: EvaluationPlan
) -> tuple[list[Score], list[PairTest], list[Notice]]:
    lags = newey_west_lags(contest.horizon, plan.hac_lags)
    loss = {label: _losses(path, plan) for label, path in contest.paths.items()}
    pvalues, warnings = _confidence_set(loss, contest.horizon, plan)
    benchmark, base = contest.benchmark, {}
    if benchmark:
        base = accuracy(benchmark.actuals, benchmark.forecasts, contest.window_means)
        loss[benchmark.model] = _losses(benchmark, plan)

    def compare(model: str, rival: str | None) -> tuple[float | None, float | None]:
        if model not in loss or rival not in loss:
            return None, None
        return diebold_mariano(loss[model], loss[rival], lags)

    scores = []
    for label, path in contest.paths.items():
        own: dict[str, Any] = accuracy(path.actuals, path.forecasts, contest.window_means)
        dm_statistic, dm_pvalue = compare(label, benchmark.model if benchmark else None)
        scores.append(
            Score(
                model=label,
                horizon=contest.horizon,
                n=len(path.origins),
                first_origin=path.origins[0].item(),
                last_origin=path.origins[-1].item(),
                mse_ratio=ratio(own["mse"], base.get("mse")),
                qlike_ratio=ratio(own["qlike"], base.get("qlike")),
                dm_statistic=dm_statistic,
                dm_pvalue=dm_pvalue,
                mcs_pvalue=pvalues.get(label),
                in_mcs=pvalues[label] >= plan.mcs.size if label in pvalues else None,
                n_guarded=int(path.guarded.sum()),
                **own,
                **_split_by_jump(path, contest),
            )
        )
    pairs = [PairTest(a, b, contest.horizon, *compare(a, b)) for a, b in plan.pairs]
    return scores, pairs, warnings


def _losses(path: ScoredPath, plan: EvaluationPlan) -> Floats:
    return losses(plan.loss, path.actuals, path.forecasts)


def _confidence_set(
    loss: Mapping[str, Floats], horizon: int, plan: EvaluationPlan
) -> tuple[dict[str, float], list[Notice]]:
    defined = [label for label, values in loss.items() if np.isfinite(values).all()]
    warnings = [
        Notice(
            "undefined_loss",
            f"{label!r} has forecasts that are not positive at horizon {horizon}, so it has no "
            "QLIKE and is left out of the tests. Use guard=default, or loss=mse.",
        )
        for label in loss
        if label not in defined
    ]
    if not defined:
        return {}, warnings
    try:
        matrix = np.column_stack([loss[label] for label in defined])
        pvalues = confidence_set_pvalues(matrix, plan.mcs, plan.seed)
    except ConflictError as error:
        return {}, [*warnings, Notice(error.code, f"Horizon {horizon}: {error.detail}")]
    return dict(zip(defined, pvalues.tolist(), strict=True)), warnings


def _split_by_jump(path: ScoredPath, contest: Contest) -> dict[str, Any]:
    if np.isnan(contest.jump_days).all():
        return {}
    fields: dict[str, Any] = {}
    for suffix, chosen in (("jump", contest.jump_days == 1), ("no_jump", contest.jump_days == 0)):
        part = accuracy(path.actuals[chosen], path.forecasts[chosen], contest.window_means[chosen])
        fields[f"n_{suffix}"] = int(chosen.sum())
        fields.update({f"{name}_{suffix}": value for name, value in part.items()})
    return fields
