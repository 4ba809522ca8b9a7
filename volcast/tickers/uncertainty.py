"""The quantiles and the total variance that go with a forecast, or why there are none."""

from collections.abc import Mapping

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.risk import Outlook
from volcast.quant.risk.bands import FEWEST_ERRORS, PROBABILITIES
from volcast.quant.risk.total import (
    AGREEMENT_SESSIONS,
    FEWEST_RETURNS,
    known_returns,
    recent_agreement,
    require_closes,
)

QUANTILE_COLUMNS = {f"{share:g}": f"quantile_{round(100 * share):02}" for share in PROBABILITIES}
"""The flat column for each key of ``quantiles``."""

_RELIABLE_RETURNS = 60
# Sampling error alone seldom takes the ratio of squared returns to RV this low.
_LOWEST_PLAUSIBLE_RATIO = 0.7
# Indices and liquid stocks stay between 0.6 and 1.5, through crashes and earnings.
_LEAST_AGREEMENT, _MOST_AGREEMENT = 0.5, 1.7

Numbers = dict[int, dict[str, float]]


def uncertainty(
    outlook: Outlook, variances: Mapping[int, float], sessions_a_year: int
) -> tuple[Numbers, list[Notice]]:
    """By horizon, those of the columns that can be had."""
    if outlook.model.target != "rv":
        detail = "Quantiles and total variance are given only where the target is 'rv'."
        return {}, [Notice("no_quantiles", detail), Notice("no_total_variance", detail)]
    bands, band_warnings = _quantiles(outlook, variances)
    totals, total_warnings = _totals(outlook, variances, sessions_a_year)
    numbers = {horizon: bands.get(horizon, {}) | totals.get(horizon, {}) for horizon in variances}
    return numbers, [*band_warnings, *total_warnings]


def _quantiles(outlook: Outlook, variances: Mapping[int, float]) -> tuple[Numbers, list[Notice]]:
    if not outlook.bounded:
        detail = (
            "This average learns its weights from the whole history, so its past errors are not "
            "replayed for quantiles. Use 'auto' or 'avg-equal' for those."
        )
        return {}, [Notice("no_quantiles", detail)]
    bands = {horizon: outlook.band(horizon, len(outlook.history) - 1) for horizon in variances}
    known = {horizon: band for horizon, band in bands.items() if np.isfinite(band.quantiles).all()}
    warnings = []
    if lacking := [horizon for horizon in bands if horizon not in known]:
        detail = (
            f"Quantiles need a positive forecast and {FEWEST_ERRORS} past ones whose outcomes are "
            f"known. There are {_listed([bands[horizon].errors for horizon in lacking])} at "
            f"horizon {_listed(lacking)}. Upload more history."
        )
        warnings.append(Notice("no_quantiles", detail))
    if rough := [horizon for horizon, band in known.items() if band.is_rough]:
        detail = (
            f"At horizon {_listed(rough)} there are few past errors, so the quantiles lean on the "
            "spread that is usual in other markets. Upload more history if there is any."
        )
        warnings.append(Notice("approximate_quantiles", detail))
    numbers = {
        horizon: dict(zip(QUANTILE_COLUMNS.values(), band.quantiles.tolist(), strict=True))
        for horizon, band in known.items()
    }
    return numbers, warnings


def _totals(
    outlook: Outlook, variances: Mapping[int, float], sessions_a_year: int
) -> tuple[Numbers, list[Notice]]:
    try:
        require_closes(outlook.history)
    except ConflictError as error:
        return {}, [Notice("no_total_variance", error.detail)]
    count = int(known_returns(outlook.history)[-1])
    if np.isnan(outlook.ratio[-1]):
        detail = (
            f"Total variance needs {FEWEST_RETURNS} recent close-to-close returns, and there are "
            f"{count}. Upload more consecutive sessions with their closing prices."
        )
        return {}, [Notice("no_total_variance", detail)]
    totals = [float(outlook.total_variance(horizon)[-1]) for horizon in variances]
    numbers = {
        horizon: {
            "total_variance": total,
            "total_volatility_annualized": (total * sessions_a_year) ** 0.5,
        }
        for horizon, total in zip(variances, totals, strict=True)
        if total > 0
    }
    return numbers, _total_warnings(count, outlook.ratio[-1]) or disagreement(outlook)


def disagreement(outlook: Outlook) -> list[Notice]:
    """A warning if the latest returns are far from the size that total variance gives them."""
    found = recent_agreement(outlook.history, outlook.ratio[-1], outlook.eventful)
    if not (found < _LEAST_AGREEMENT or found > _MOST_AGREEMENT):
        return []
    detail = (
        f"The returns of the last {AGREEMENT_SESSIONS} sessions were {found:.2g} times the size "
        "that their realized variance implies, so total variance and value at risk may be far too "
        f"{'low' if found > 1 else 'high'}. If the data's source, units or method have changed, "
        "upload only what has come since, with mode=replace."
    )
    return [Notice("returns_disagree", detail)]


def _total_warnings(count: int, ratio: float) -> list[Notice]:
    if count < _RELIABLE_RETURNS:
        detail = f"The overnight part of total variance rests on only {count} returns."
        return [Notice("approximate_total_variance", detail)]
    if ratio < _LOWEST_PLAUSIBLE_RATIO:
        detail = (
            f"Squared close-to-close returns average only {ratio:.2g} times the realized variance, "
            "so `total_variance`, which is never below `variance`, overstates them. Check the "
            "units of a daily file, or sample noisy prices at a longer interval."
        )
        return [Notice("variance_exceeds_returns", detail)]
    return []


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers))
