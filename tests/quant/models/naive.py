"""Slow, obvious twins of the regressions."""

import numpy as np
import pandas as pd

from tests.quant.models.histories import DEFAULT

_STORED = {"c": "continuous", "j": "jump", "js": "jump_signed"}
_STORED |= {"fj": "jump_finite", "ij": "jump_infinite"}


def _daily(name, history, options):
    m = history.measures[options]
    if name.startswith("dj"):
        dj = m["rs_pos"] - m["rs_neg"]
        return {"dj": dj, "dj_pos": dj * (dj > 0), "dj_neg": dj * (dj < 0)}[name]
    if name == "rvq":
        return m["rv"] * m["rq"] ** 0.5
    if name == "rv_down":
        plain = history.measures[DEFAULT]
        within = plain.get("close", np.nan) - plain.get("open", np.nan)
        return m["rv"] * (np.where(np.isnan(plain["return"]), within, plain["return"]) < 0)
    stem, bar, half = name.partition("_")
    return m[_STORED.get(stem, stem) + bar + half]


def design(model, history, horizon):
    """[1 X], the outcome and the target's 22-day mean, each row by direct averaging."""
    spans = {"d": (0, 0), "w": (0, 4), "m": (0, 21)}
    if model.lags == "disjoint":
        spans |= {"w": (1, 4), "m": (5, 21)}

    def mean(values, newest, oldest):
        return np.mean([pd.Series(values).shift(k) for k in range(newest, oldest + 1)], axis=0)

    columns = [
        mean(_daily(term[:-2], history, model.regressor_options()), *spans[term[-1]])
        for term in model.terms
    ]
    target = {**history.measures[DEFAULT], **history.extras}[model.target]
    y = mean(target, -horizon, -1)
    if model.in_logs:
        columns, y = np.log(columns), np.log(y)
    exogenous = [history.extras[name] for name in model.exogenous]
    return np.column_stack([np.ones(len(y)), *columns, *exogenous]), y, mean(target, 0, 21)


def solve(x, y, weights):
    """Least squares by SVD; a column that adds no rank to those before it gets 0."""
    x, y = x * np.sqrt(weights)[:, None], y * np.sqrt(weights)
    scale = np.linalg.norm(x, axis=0)
    kept = []
    for j in np.flatnonzero(scale):
        if np.linalg.matrix_rank(x[:, [*kept, j]] / scale[[*kept, j]], tol=1e-7) > len(kept):
            kept.append(j)
    coefficients = np.zeros(x.shape[1])
    coefficients[kept] = np.linalg.lstsq(x[:, kept] / scale[kept], y)[0] / scale[kept]
    return coefficients


def forecasts(model, history, horizon, origins, window):
    x, y, month = design(model, history, horizon)
    found = []
    for t in origins:
        rows = np.arange(max(t - horizon - window + 1, 21), t - horizon + 1)
        rows = rows[np.isfinite(x[rows]).all(axis=1) & np.isfinite(y[rows])]
        b = solve(x[rows], y[rows], np.ones(len(rows)))
        low, high = y[rows].min(), y[rows].max()
        if model.estimator == "wls":
            b = solve(x[rows], y[rows], 1 / np.maximum(x[rows] @ b, low))
        value = x[t] @ b
        if model.in_logs:
            value = np.exp(value + np.sum((y[rows] - x[rows] @ b) ** 2) / (len(rows) - len(b)) / 2)
        elif model.guard == "default":
            value = high if value > high else month[t] if value < low else value
        elif model.guard == "mean":
            value = value if low <= value <= high else y[rows].mean()
        elif model.guard == "floor":
            value = max(value, low)
        found.append(value)
    return np.array(found)
