"""Variance recursions, fitted by maximum likelihood to one window of sessions.

Each fit takes series without gaps and gives None if its optimiser fails. Returns are daily log
returns with a mean taken as zero, and variances are daily, both in decimals.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from volcast.quant.arrays import Floats

Distribution = Literal["normal", "t"]

# Before a log is taken, a variance is floored at this share of the window's median.
_LOG_FLOOR = 0.01
_FIRST_SESSIONS = 22


@dataclass(frozen=True)
class Linear:
    """v(t + 1) = omega + (alpha + gamma fell(t)) news(t) + beta v(t).

    The news is a squared return or a realized variance, and ``fell`` is 1 after a negative return.
    """

    omega: float
    alpha: float
    gamma: float
    beta: float
    variances: Floats
    """v for each session fitted."""
    freedom: float = np.inf
    """Of Student's t, if the errors follow it."""

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2 + self.beta

    def forecasts(self, news: Floats, fell: Floats, horizon: int) -> Floats:
        """The mean of v over the next sessions, at the last session fitted and at later ones."""
        pushes = self.omega + (self.alpha + self.gamma * fell) * news
        following = _recur(pushes, self.beta, self.variances[-1])
        powers = self.persistence ** np.arange(horizon)
        return following * powers.mean() + self.omega * (powers.cumsum() - powers).mean()


def fit_garch(returns: Floats, asymmetric: bool, distribution: Distribution) -> Linear | None:
    """GARCH(1,1) (Bollerslev 1986), or its form by Glosten, Jagannathan and Runkle (1993)."""
    from arch import arch_model  # slow to import

    unit = float(returns.var())
    if not unit > 0:
        return None
    scaled = _rounded(returns / np.sqrt(unit))
    model = arch_model(scaled, mean="zero", o=int(asymmetric), dist=distribution, rescale=False)
    usual = [0.05, 0.05, *[0.05] * asymmetric, 0.85, *[8.0] * (distribution == "t")]
    for start in (None, np.array(usual)):
        fit = model.fit(disp="off", show_warning=False, starting_values=start)
        if not fit.convergence_flag:
            found = fit.params
            return Linear(
                found["omega"] * unit,
                found["alpha[1]"],
                found.get("gamma[1]", 0.0),
                found["beta[1]"],
                np.asarray(fit.conditional_volatility) ** 2 * unit,
                found.get("nu", np.inf),
            )
    return None


def fit_mean(outcomes: Floats, news: Floats, fell: Floats | None = None) -> Linear | None:
    """The `Linear` mean of ``outcomes`` with the least sum of ln v + outcome / v.

    That is the quasi-likelihood of Engle (2002) and of Shephard and Sheppard (2010). Where the
    outcomes are the news, the persistence is held to at most 1. Without ``fell``, gamma is 0.
    """
    own, unit, news_unit = outcomes is news, _typical(outcomes), _typical(news)
    if not (unit > 0 and news_unit > 0):
        return None
    y, x = _rounded(outcomes / unit), _rounded(news / news_unit)[:-1]
    first = max(y[:_FIRST_SESSIONS].mean(), _LOG_FLOOR)
    drivers = np.array([np.ones(len(x)), x, x * (0.0 if fell is None else fell[:-1])])

    def variances(point: Floats) -> Floats:
        return np.concatenate([[first], _recur(point[:3] @ drivers, point[3], first)])

    def loss(point: Floats) -> tuple[float, Floats]:
        v = variances(point)
        slopes = _slopes((v - y) / v**2, drivers, v, point[3])
        return float(np.mean(np.log(v) + y / v)), slopes

    bounds = [(1e-6, None), (0.0, None), (0.0, 0.0 if fell is None else None), (0.0, 0.9999)]
    starts = [(0.05, 0.35, 0.0, 0.6), (0.5 * y.mean(), 0.1, 0.0, 0.3)]
    point = _minimum(loss, starts, bounds, np.array([0.0, 1.0, 0.5, 1.0]) if own else None)
    if point is None:
        return None
    omega, alpha, gamma, beta = point * [unit, unit / news_unit, unit / news_unit, 1]
    return Linear(omega, alpha, gamma, beta, variances(point) * unit)


@dataclass(frozen=True)
class RealizedGarch:
    """The log-linear model of Hansen, Huang and Shek (2012), with z = return / sqrt(v):

    ln v(t + 1) = omega + beta ln v(t) + gamma ln x(t)
    ln x(t) = xi + phi ln v(t) + tau1 z(t) + tau2 (z(t)^2 - 1) + u(t)
    """

    omega: float
    beta: float
    gamma: float
    xi: float
    phi: float
    tau1: float
    tau2: float
    sigma_u: float
    last_log_variance: float
    surprises: Floats
    """ln x - xi - phi ln v, for each session fitted."""
    floor: float

    def forecasts(self, realized: Floats, horizon: int) -> Floats:
        """The mean of x over the next sessions, at the last session fitted and at later ones.

        A surprise w raises ln x by c w, with c = 1 at once and phi gamma p^(k - 1) after k
        sessions, where p = beta + phi gamma. E exp(c w) is the mean over the fitted surprises.
        """
        pushes = self.omega + self.gamma * np.log(np.maximum(realized, self.floor))
        following = _recur(pushes, self.beta, self.last_log_variance)
        powers = (self.beta + self.phi * self.gamma) ** np.arange(horizon)
        drift = (self.omega + self.gamma * self.xi) * (powers.cumsum() - powers)
        impacts = np.r_[1.0, self.phi * self.gamma * powers[:-1]]
        with np.errstate(over="ignore"):
            spread = np.log(np.exp(np.outer(impacts, self.surprises)).mean(axis=1)).cumsum()
            logs = self.xi + self.phi * (np.outer(following, powers) + drift) + spread
            return np.exp(logs).mean(axis=1)


def fit_realized_garch(realized: Floats, returns: Floats) -> RealizedGarch | None:
    """Normal z and u. Given v, the second equation is least squares, so three values are sought."""
    unit, realized_unit = float(np.mean(returns**2)), _typical(realized)
    if not (unit > 0 and realized_unit > 0):
        return None
    r = _rounded(returns / np.sqrt(unit))
    logs = np.log(np.maximum(_rounded(realized / realized_unit), _LOG_FLOOR))
    drivers = np.array([np.ones(len(logs) - 1), logs[:-1]])

    def measure(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        # The limits keep a wild trial step finite.
        log_v = np.concatenate([[0.0], _recur(point[:2] @ drivers, point[2], 0.0)]).clip(-40, 40)
        z = r * np.exp(-log_v / 2)
        terms = np.array([np.ones(len(z)), log_v, z, z * z - 1])
        weights = np.linalg.lstsq(terms @ terms.T, terms @ logs)[0]
        return log_v, z, weights, logs - weights @ terms

    def loss(point: Floats) -> tuple[float, Floats]:
        log_v, z, (_, phi, tau1, tau2), u = measure(point)
        spread = np.mean(u * u) + 1e-12
        by_log_v = 1 - z * z + 2 * u / spread * (tau1 * z / 2 + tau2 * z * z - phi)
        slopes = _slopes(by_log_v, drivers, log_v, point[2])
        return float(np.mean(log_v + z * z) + np.log(spread)), slopes

    starts = [(-0.1, 0.4, 0.55), (0.0, 0.1, 0.2)]
    point = _minimum(loss, starts, [(-10.0, 10.0), (0.01, 2.0), (0.0, 0.999)])
    if point is None:
        return None
    (omega, gamma, beta), (log_v, _, (xi, phi, tau1, tau2), u) = point, measure(point)
    level, realized_level = np.log(unit), np.log(realized_unit)
    return RealizedGarch(
        *(omega + (1 - beta) * level - gamma * realized_level, beta, gamma),
        *(xi + realized_level - phi * level, phi, tau1, tau2),
        sigma_u=float(u.std()),
        last_log_variance=log_v[-1] + level,
        surprises=logs - xi - phi * log_v,
        floor=_LOG_FLOOR * realized_unit,
    )


def _typical(values: Floats) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else np.nan


def _rounded(values: Floats) -> Floats:
    """To seven digits. An optimiser magnifies the last bits, which differ between units."""
    return values.astype(np.float32).astype(np.float64)


def _recur(pushes: Floats, beta: float, before: float) -> Floats:
    """y(t) = pushes(t) + beta y(t - 1)."""
    from scipy.signal import lfilter  # slow to import

    values: Floats = lfilter([1.0], [1.0, -beta], pushes, zi=[beta * before])[0]
    return values


def _slopes(by_state: Floats, drivers: Floats, states: Floats, beta: float) -> Floats:
    """A mean loss's slope in each driver's weight and in beta, from its slope in each state."""
    carried = _recur(by_state[:0:-1], beta, 0.0)[::-1]
    return np.append(drivers @ carried, states[:-1] @ carried) / len(states)


def _minimum(
    loss: Callable[[Floats], tuple[float, Floats]],
    starts: Sequence[Sequence[float]],
    bounds: Sequence[tuple[float, float | None]],
    at_most_one: Floats | None = None,
) -> Floats | None:
    """From the first start that converges, and ends no worse than it began."""
    from scipy.optimize import minimize

    limits: list[Any] = []
    if (row := at_most_one) is not None:
        limits = [{"type": "ineq", "fun": lambda point: 1 - row @ point, "jac": lambda _: -row}]
    settings = {"bounds": bounds, "constraints": limits, "options": {"maxiter": 300}, "tol": 1e-10}
    for start in map(np.array, starts):
        found = minimize(loss, start, jac=True, method="SLSQP", **settings)
        if found.success and found.fun <= loss(start)[0]:
            return np.asarray(found.x)
    return None
