"""The rolling engine and the confidence set beside statsmodels and arch, on simulated data."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import statsmodels.api as sm
from arch.bootstrap import MCS
from scipy.signal import lfilter
from statsmodels.regression.rolling import RollingOLS

from benchmarks.speed.bench import Bench
from benchmarks.speed.timing import Row, faster, race
from volcast.quant.arrays import Floats
from volcast.quant.evaluation import McsSettings
from volcast.quant.models import Forecaster, History, resolve_model
from volcast.quant.models.confidence_set import confidence_set_pvalues
from volcast.quant.models.history import DEFAULT_OPTIONS

_SESSIONS, _WINDOW = 4096, 1000
_ORIGINS = range(_WINDOW + 21, _SESSIONS - 1)


def _history(rng: np.random.Generator) -> History:
    log_variance = lfilter([0.2], [1, -0.97], rng.normal(size=_SESSIONS))
    rv = 1e-4 * np.exp(log_variance + rng.normal(0, 0.3, _SESSIONS))
    down = rv * rng.beta(8, 8, _SESSIONS)
    measures = {"rv": rv, "rs_neg": down, "rs_pos": rv - down}
    return History(np.busday_offset("2000-01-03", range(_SESSIONS)), {DEFAULT_OPTIONS: measures})


def _ours(history: History, name: str) -> Floats:
    model = resolve_model({"name": name, "guard": "none"})
    return Forecaster(history, _WINDOW).path(model, 1, _ORIGINS).variance


def _rolling_ols(history: History) -> Floats:
    rv = pd.Series(history.measure("rv"))
    x = np.c_[np.ones(_SESSIONS), rv, rv.rolling(5).mean(), rv.rolling(22).mean()][21:-1]
    fits = RollingOLS(rv.to_numpy()[22:], x, window=_WINDOW).fit(params_only=True)
    return (fits.params[_WINDOW - 1 : -1] * x[_WINDOW:]).sum(axis=1)


def _wls_loop(history: History) -> Floats:
    rv = pd.Series(history.measure("rv"))
    week, month = rv.rolling(4).mean().shift(1), rv.rolling(17).mean().shift(5)
    x = np.c_[np.ones(_SESSIONS), history.measure("rs_pos"), history.measure("rs_neg"), week, month]
    target, forecasts = rv.shift(-1).to_numpy(), []
    for origin in _ORIGINS:
        rows, y = x[origin - _WINDOW : origin], target[origin - _WINDOW : origin]
        fitted = rows @ sm.OLS(y, rows).fit().params
        forecasts.append(x[origin] @ sm.WLS(y, rows, 1 / np.maximum(fitted, y.min())).fit().params)
    return np.array(forecasts)


def _arch_set(losses: Floats) -> Floats:
    peer = MCS(losses, 0.05, reps=5000, block_size=10, method="R", bootstrap="circular", seed=0)
    peer.compute()
    return peer.pvalues.sort_index().to_numpy()[:, 0]


def _race(
    ours: Callable[[], Floats], peer: Callable[[], Floats], atol: float = 0
) -> tuple[float, float]:
    (fast, answer), (slow, expected) = race(ours, peer)
    np.testing.assert_allclose(answer, expected, rtol=1e-6, atol=atol)
    return fast, slow


def engine(_bench: Bench) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    history = _history(rng)
    fast, slow = _race(lambda: _ours(history, "har"), lambda: _rolling_ols(history))
    work = f"rolling `har`, {len(_ORIGINS):,} origins, window {_WINDOW}"
    yield faster(work, fast, "statsmodels `RollingOLS`, `params_only`", slow, 25)
    fast, slow = _race(lambda: _ours(history, "shar"), lambda: _wls_loop(history))
    yield faster("rolling WLS `shar`, the same", fast, "a statsmodels WLS loop", slow, 25)
    losses = rng.gamma(2, size=(3000, 20)) + np.linspace(0, 0.15, 20)
    # The two draw different resamples, so their p-values agree only within Monte Carlo error.
    fast, slow = _race(
        lambda: confidence_set_pvalues(losses, McsSettings()), lambda: _arch_set(losses), 0.04
    )
    yield faster("confidence set: 3,000 x 20 losses, 5,000 draws", fast, "`arch`", slow, 8)
