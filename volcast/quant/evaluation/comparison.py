"""Compares models given only their losses, whether they forecast a variance or a matrix."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TypedDict

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.arrays import Dates, Floats
from volcast.quant.evaluation.plan import ComparisonPlan
from volcast.quant.models.confidence_set import confidence_set_pvalues
from volcast.quant.models.inference import newey_west, newey_west_lags, normal_test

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
        self.warnings: list[Notice] = []
        self._pvalues = self._confidence_set(listed)

    def mean(self, model: str, loss: str) -> float | None:
        return finite(self._losses[model][loss].mean()) if model in self._losses else None

    def ratio(self, model: str, loss: str) -> float | None:
        """The model's mean loss over the benchmark's."""
        return ratio(self.mean(model, loss), self.mean(self._benchmark, loss))

    def diebold_mariano(self, model: str, rival: str) -> tuple[float | None, float | None]:
        if model not in self._losses or rival not in self._losses:
            return None, None
        own, rivals = (self._losses[label][self._tested] for label in (model, rival))
        return diebold_mariano(own, rivals, newey_west_lags(self._horizon, self._plan.hac_lags))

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
            pvalues = confidence_set_pvalues(matrix, self._plan.mcs, self._plan.seed)
        except ConflictError as error:
            self.warnings.append(Notice(error.code, f"Horizon {self._horizon}: {error.detail}"))
            return {}
        return dict(zip(defined, pvalues.tolist(), strict=True))


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or not denominator else finite(numerator / denominator)


def diebold_mariano(own: Floats, rival: Floats, lags: int) -> tuple[float | None, float | None]:
    """The statistic and two-sided p-value of mean(rival's loss - own), by Newey-West.

    Undefined for equal or undefined losses, and with no more origins than lags, when the
    variance collapses and any difference would look significant.
    """
    gains = rival - own
    if len(gains) <= max(lags, 2) or not np.abs(gains).sum() > _SAME_WITHIN * np.abs(own).sum():
        return None, None
    return normal_test(gains.sum(), newey_west((gains - gains.mean())[:, None], lags).item())


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _undefined_loss(label: str, horizon: int) -> Notice:
    return Notice(
        "undefined_loss",
        f"{label!r} has forecasts that are not positive at horizon {horizon}, so it has no "
        "QLIKE and is left out of the tests. Use guard=default, or loss=mse.",
    )
