"""Forecasts of the models that are fitted by likelihood: GARCH, HEAVY, Realized GARCH and MEM.

A fit is dear, so it is made at the first session of each calendar month and run forward until the
next. Dates set that schedule, so it is the same wherever a loaded history starts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from volcast.errors import ConflictError
from volcast.quant.arrays import Dates, Flags, Floats, Integers
from volcast.quant.models import likelihoods
from volcast.quant.models.design import Designs, daily_returns
from volcast.quant.models.paths import ForecastPath
from volcast.quant.models.specification import FEWEST_SESSIONS_TO_FIT, Recursive

_LINEAR = ("omega", "alpha", "beta")
_FEWEST_ROWS = 40
"""Below the shortest window, which can then lack a few returns."""


@dataclass(frozen=True)
class _Fitted:
    parameters: dict[str, float]
    forecasts: Callable[[Floats, Floats, int], Floats]
    """From the target and the returns of the last session fitted and later ones, and a horizon."""


@dataclass(frozen=True)
class Kind:
    terms: tuple[str, ...]
    fit: Callable[[Floats, Floats, Recursive], _Fitted | None]
    """From a window's target and returns."""
    needs_returns: bool
    equation: str


def _garch(asymmetric: bool, target: Floats, returns: Floats, model: Recursive) -> _Fitted | None:
    """A return's variance includes the night, so it is scaled to the target with least QLIKE."""
    fit = likelihoods.fit_garch(returns, asymmetric, model.distribution or "normal")
    if fit is None:
        return None
    scale = float(np.mean(target / fit.variances))
    found = _named(fit, *_LINEAR, "gamma") | {"scale": scale}
    return _Fitted(
        found | ({"nu": fit.freedom} if model.distribution == "t" else {}),
        lambda _, r, horizon: scale * fit.forecasts(r * r, _fell(r), horizon),
    )


def _mem(target: Floats, returns: Floats, _: Recursive) -> _Fitted | None:
    signed = _mostly_known(returns)
    fit = likelihoods.fit_mean(target, target, _fell(returns) if signed else None)
    if fit is None:
        return None
    return _Fitted(
        _named(fit, *_LINEAR, *["gamma"] * signed),
        lambda x, r, horizon: fit.forecasts(x, _fell(r), horizon),
    )


def _heavy(target: Floats, returns: Floats, _: Recursive) -> _Fitted | None:
    """The equation of the returns is reported, but no forecast of the target depends on it."""
    fit = likelihoods.fit_mean(target, target)
    if fit is None:
        return None
    found, known = _named(fit, *_LINEAR), np.isfinite(returns)
    if _mostly_known(returns) and (
        other := likelihoods.fit_mean(returns[known] ** 2, target[known])
    ):
        found |= {f"return_{name}": value for name, value in _named(other, *_LINEAR).items()}
    return _Fitted(found, lambda x, r, horizon: fit.forecasts(x, _fell(r), horizon))


def _realized_garch(target: Floats, returns: Floats, model: Recursive) -> _Fitted | None:
    fit = likelihoods.fit_realized_garch(target, returns)
    if fit is None:
        return None
    return _Fitted(
        _named(fit, *KINDS[model.kind].terms), lambda x, _, horizon: fit.forecasts(x, horizon)
    )


def _named(fit: object, *names: str) -> dict[str, float]:
    return {name: getattr(fit, name) for name in names}


def _fell(returns: Floats) -> Floats:
    return np.where(np.isnan(returns), 0.5, returns < 0)


def _mostly_known(returns: Floats) -> bool:
    return bool(np.isfinite(returns).mean() > 0.5)


KINDS = {
    "garch": Kind(
        (*_LINEAR, "scale"),
        partial(_garch, False),
        True,
        "y = scale v; v(t+1) = omega + alpha r^2 + beta v",
    ),
    "gjr-garch": Kind(
        (*_LINEAR, "gamma", "scale"),
        partial(_garch, True),
        True,
        "y = scale v; v(t+1) = omega + (alpha + gamma [r < 0]) r^2 + beta v",
    ),
    "heavy": Kind(
        (*_LINEAR, *(f"return_{name}" for name in _LINEAR)),
        _heavy,
        False,
        "y = v; v(t+1) = omega + alpha rv + beta v, and the same for the variance of r",
    ),
    "mem": Kind(
        (*_LINEAR, "gamma"),
        _mem,
        False,
        "y = v; v(t+1) = omega + (alpha + gamma [r < 0]) rv + beta v",
    ),
    "realized-garch": Kind(
        ("omega", "beta", "gamma", "xi", "phi", "tau1", "tau2", "sigma_u"),
        _realized_garch,
        True,
        "log v(t+1) = omega + beta log v + gamma log rv; "
        "log rv = xi + phi log v + tau1 z + tau2 (z^2 - 1) + u",
    ),
}


def recursive_path(
    designs: Designs, model: Recursive, horizon: int, origins: range, window: int, expanding: bool
) -> ForecastPath:
    """Sessions that lack an input are passed over, and have no forecast.

    Nor has the month after a failed fit: no earlier fit and no other model stands in. A forecast
    beyond the range of the daily targets since the window began is guarded to that range.
    """
    kind, dates = KINDS[model.kind], designs.history.dates
    target, returns, known = _inputs(designs, model)
    terms = (*kind.terms, *["nu"] * (model.distribution == "t"))
    variance, guarded = np.full(len(dates), np.nan), np.zeros(len(dates), dtype=bool)
    rows, failed = np.zeros(len(dates), dtype=np.int64), np.zeros(len(dates), dtype=bool)
    coefficients = np.full((len(dates), len(terms)), np.nan)
    refits = _refits(dates)
    for refit, stop in zip(refits, [*refits[1:], len(dates)], strict=False):
        if stop <= origins.start or refit >= origins.stop:
            continue
        start = 0 if expanding else max(refit + 1 - window, 0)
        used = start + np.flatnonzero(known[start:stop])
        count = int(np.searchsorted(used, refit, "right"))
        past, onward = used[:count], used[count - 1 :]
        if count < _FEWEST_ROWS or not target[past].any():
            continue
        key = "recursive", model, start, refit
        fit = designs.shared(key, partial(kind.fit, target[past], returns[past], model))
        if fit is None:
            failed[refit:stop] = True
            continue
        raw = fit.forecasts(target[onward], returns[onward], horizon)
        bounded = raw.clip(*(limit[count - 1 :] for limit in _range_so_far(target[used])))
        served = onward >= refit
        at = onward[served]
        variance[at], guarded[at], rows[at] = bounded[served], (bounded != raw)[served], count
        coefficients[at] = [fit.parameters.get(term, np.nan) for term in terms]
    asked = slice(origins.start, origins.stop)
    due = slice(max(origins.start, FEWEST_SESSIONS_TO_FIT - 1), origins.stop)
    _require_forecasts(model, dates[due], variance[due], failed[due])
    found = variance[asked], guarded[asked], rows[asked], terms, np.nan_to_num(coefficients[asked])
    return ForecastPath(origins, *found, dropped=np.isnan(coefficients[asked]))


def _inputs(designs: Designs, model: Recursive) -> tuple[Floats, Floats, Flags]:
    """The target, each session's return as that of one session, and where the model has both."""
    history = designs.history
    target = designs.daily_target(model.target)
    returns = daily_returns(history) / np.sqrt(np.fmax(history.optional("return_sessions"), 1))
    if not KINDS[model.kind].needs_returns:
        return target, returns, np.isfinite(target)
    if np.isnan(returns).all():
        history.measure("return")  # refuses, with the remedy
    return target, returns, np.isfinite(target) & np.isfinite(returns)


def _refits(dates: Dates) -> Integers:
    """The first origin that has enough sessions, and the first session of each later month."""
    months, first = dates.astype("datetime64[M]"), FEWEST_SESSIONS_TO_FIT - 1
    later = first + 1 + np.flatnonzero(months[first + 1 :] != months[first:-1])
    return np.r_[first, later] if first < len(dates) else later


def _range_so_far(target: Floats) -> tuple[Floats, Floats]:
    lowest = np.minimum.accumulate(np.where(target > 0, target, np.inf))
    return lowest, np.maximum.accumulate(target)


def _require_forecasts(model: Recursive, dates: Dates, variance: Floats, failed: Flags) -> None:
    if 2 * failed.sum() > len(failed):
        raise ConflictError(
            "fit_failed",
            f"The likelihood of {model.label!r} has no maximum that could be found for "
            f"{dates[failed][-1]}. Check the data for flat prices or freak values, change the "
            "window, or choose another model.",
        )
    if len(dates) and np.isnan(variance).all():
        inputs = f"{model.target!r}{' and the return' * KINDS[model.kind].needs_returns}"
        raise ConflictError(
            "missing_measure",
            f"{model.label!r} needs {inputs} on {dates[-1]}, and on {_FEWEST_ROWS} sessions up to "
            "the start of that month. Upload what is missing, or choose another date or 'auto'.",
            measure="return" if KINDS[model.kind].needs_returns else model.target,
        )
