"""Compares models given only their losses, whether they forecast a variance or a matrix."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TypedDict

import numpy as np
from scipy.special import ndtr

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.arrays import Dates, Floats
from volcast.quant.evaluation.plan import ComparisonPlan
from volcast.quant.evaluation.superiority import superior_models
from volcast.quant.models.confidence_set import confidence_set_pvalues
from volcast.quant.models.inference import newey_west, newey_west_lags, normal_test
from volcast.quant.models.overlap import FEWEST_OUTCOMES, as_normal

# Two models whose losses agree this closely are the same model but for rounding.
_SAME_WITHIN = 1e-9


class Standing(TypedDict):
    """The fields that every model's score has, whatever it forecasts."""

    model: str
    horizon: int
    n: int
    first_origin: date
    last_origin: date
    dm_statistic: float | None
    dm_pvalue: float | None
    mcs_pvalue: float | None
    in_mcs: bool | None
    spa_pvalue: float | None
    beats_benchmark: bool | None


class Comparison:
    """The models of one horizon, on the same origins. What is undefined is None."""

    def __init__(
        self,
        losses: Mapping[str, Mapping[str, Floats]],
        listed: Sequence[str],
        benchmark: str,
        tested: str,
        horizon: int,
        origins: Dates,
        plan: ComparisonPlan,
    ) -> None:
        """``losses`` holds, by model and then by the name of the loss, a value for each origin.

        The ``listed`` models enter the confidence set. The ``benchmark`` need not be one of them,
        and has no losses if it failed. ``tested`` names the loss that the tests compare.
        """
        self._losses, self._benchmark, self._tested = losses, benchmark, tested
        self._horizon, self._origins, self._plan = horizon, origins, plan
        self.warnings = _overlap_warnings(len(origins), horizon, plan)
        self._pvalues = self._confidence_set(listed)
        self._spa_pvalue, self._superior = self._superiority()

    def mean(self, model: str, loss: str) -> float | None:
        return finite(self._losses[model][loss].mean()) if model in self._losses else None

    def ratio(self, model: str, loss: str) -> float | None:
        """The model's mean loss over the benchmark's."""
        return ratio(self.mean(model, loss), self.mean(self._benchmark, loss))

    def diebold_mariano(self, model: str, rival: str) -> tuple[float | None, float | None]:
        if model not in self._losses or rival not in self._losses:
            return None, None
        own, rivals = (self._losses[label][self._tested] for label in (model, rival))
        return diebold_mariano(own, rivals, self._horizon, self._plan.hac_lags)

    def standing(self, model: str) -> Standing:
        dm_statistic, dm_pvalue = self.diebold_mariano(model, self._benchmark)
        mcs_pvalue = self._pvalues.get(model)
        return Standing(
            model=model,
            horizon=self._horizon,
            n=len(self._origins),
            first_origin=self._origins[0].item(),
            last_origin=self._origins[-1].item(),
            dm_statistic=dm_statistic,
            dm_pvalue=dm_pvalue,
            mcs_pvalue=mcs_pvalue,
            in_mcs=None if mcs_pvalue is None else mcs_pvalue >= self._plan.mcs.size,
            spa_pvalue=self._spa_pvalue,
            beats_benchmark=self._superior.get(model),
        )

    def _confidence_set(self, listed: Sequence[str]) -> dict[str, float]:
        defined = {}
        for label in listed:
            if np.isfinite(values := self._losses[label][self._tested]).all():
                defined[label] = values
            else:
                self.warnings.append(_undefined_loss(label, self._horizon))
        if not defined:
            return {}
        try:
            matrix = np.column_stack(list(defined.values()))
            pvalues = confidence_set_pvalues(matrix, self._plan.mcs, self._plan.seed, self._horizon)
        except ConflictError as error:
            self.warnings.append(Notice(error.code, f"Horizon {self._horizon}: {error.detail}"))
            return {}
        return dict(zip(defined, pvalues.tolist(), strict=True))

    def _superiority(self) -> tuple[float | None, dict[str, bool]]:
        """Of the models that were ranked and differ from the benchmark, if there are several."""
        if not self._plan.spa or self._benchmark not in self._losses:
            return None, {}
        base = self._losses[self._benchmark][self._tested]
        gains = {label: base - self._losses[label][self._tested] for label in self._pvalues}
        rounding = _SAME_WITHIN * np.abs(base).mean()
        gains = {label: gain for label, gain in gains.items() if gain.std() > rounding}
        if len(gains) < 2:
            return None, {}
        matrix = np.column_stack(list(gains.values()))
        pvalue, better = superior_models(matrix, self._plan.mcs, self._plan.seed, self._horizon)
        return pvalue, dict(zip(gains, better.tolist(), strict=True))


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or not denominator else finite(numerator / denominator)


def diebold_mariano(
    own: Floats, rival: Floats, horizon: int, hac_lags: int | None = None
) -> tuple[float | None, float | None]:
    """The statistic and two-sided p-value of mean(rival's loss - own), by Newey-West.

    The p-value allows for the error in that variance; see `as_normal`. Both are undefined for equal
    or undefined losses, and with no more origins than lags, when the variance collapses.
    """
    gains, lags = rival - own, newey_west_lags(horizon, hac_lags)
    if len(gains) <= max(lags, 2) or not np.abs(gains).sum() > _SAME_WITHIN * np.abs(own).sum():
        return None, None
    statistic, _ = normal_test(gains.sum(), newey_west(np.c_[gains - gains.mean()], lags).item())
    if statistic is None:
        return None, None
    score = as_normal(np.array(statistic), len(gains), lags + 1, horizon)
    return statistic, float(2 * ndtr(-abs(score)))


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _overlap_warnings(origins: int, horizon: int, plan: ComparisonPlan) -> list[Notice]:
    warnings = []
    if origins < FEWEST_OUTCOMES * horizon:
        detail = (
            f"Horizon {horizon}: {origins} origins hold too few separate outcomes, about "
            f"{-(-origins // horizon)}, for the tests to be relied on. They need "
            f"{FEWEST_OUTCOMES * horizon} origins: use a longer period, or a shorter window."
        )
        warnings.append(Notice("few_outcomes", detail))
    lags = newey_west_lags(horizon, plan.hac_lags)
    for name, reach in (("mcs.block", plan.mcs.block or horizon), ("hac_lags", lags + 1)):
        if reach < horizon:
            detail = (
                f"Horizon {horizon}: {name} is shorter than the overlap of the targets, so chance "
                "differences will look significant. Leave it out, or give twice the horizon."
            )
            warnings.append(Notice("overlap_ignored", detail))
    return warnings


def _undefined_loss(label: str, horizon: int) -> Notice:
    return Notice(
        "undefined_loss",
        f"{label!r} has forecasts that are not positive at horizon {horizon}, so it has no "
        "QLIKE and is left out of the tests. Use guard=default, or loss=mse.",
    )
