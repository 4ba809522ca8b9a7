"""Averages of forecasts, weighted by their past out-of-sample errors (Bu and others)."""

import numpy as np

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.models.confidence_set import McsSettings, confidence_set_pvalues, losses
from volcast.quant.models.design import Designs
from volcast.quant.models.overlap import FEWEST_OUTCOMES
from volcast.quant.models.paths import ForecastPath
from volcast.quant.models.specification import Average
from volcast.quant.models.windows import shifted, window_sums

FEWEST_ERRORS = 100
# Members' errors are nearly collinear. This share of their mean variance, added to the diagonal,
# keeps the least-variance weights from growing large with opposite signs.
_RIDGE = 0.05
_PRUNING = McsSettings()
# Members that differ by rounding alone share a rank.
_TIED_WITHIN = 1e-9


def average_path(
    designs: Designs,
    model: Average,
    members: list[ForecastPath],
    horizon: int,
    origins: range,
    window: int,
) -> ForecastPath:
    """Combine ``members``, whose paths run from the first session to the last origin."""
    forecasts = np.column_stack([member.variance for member in members])
    current = forecasts[origins.start :]
    weights = np.full(current.shape, 1 / len(members))
    counts = np.zeros(len(origins), dtype=np.int64)
    if model.weighting != "equal":
        outcomes = designs.outcomes(model.target, horizon)[: origins.stop, None]
        # From here on, row t holds the errors that became known at t.
        errors = shifted(outcomes - forecasts, horizon)
        known = np.isfinite(errors).all(axis=1)
        errors[~known] = 0.0
        all_counts = window_sums(np.c_[1.0 * known], window)[:, 0].astype(np.int64)
        counts = all_counts[origins.start :]
        kept = np.ones(current.shape, dtype=np.bool_)
        if model.prune:
            past = shifted(losses(model.loss, outcomes, forecasts), horizon)
            kept = _survivors(designs, model, past, all_counts, horizon, origins, window)
        learned = counts >= FEWEST_ERRORS
        weights[learned] = _weights(model, errors, kept, origins, window)[learned]

    mixed = (weights * current).sum(axis=1)
    # Least-variance weights may be negative, and could carry the mix below zero.
    lowest, highest = current.min(axis=1), current.max(axis=1)
    variance = np.clip(mixed, lowest, highest)
    guarded = np.abs(mixed - variance) > _TIED_WITHIN * np.abs(variance)
    return ForecastPath(
        origins, variance, guarded, counts, members=model.member_labels, weights=weights
    )


def _survivors(
    designs: Designs,
    model: Average,
    past_losses: Floats,
    counts: Integers,
    horizon: int,
    origins: range,
    window: int,
) -> Flags:
    """Who is in the confidence set at each origin.

    Refreshes are counted from the first session with enough past errors, whichever origins are
    asked for, so a backtest and a live forecast see the same set.
    """
    kept = np.ones((len(origins), len(model.members)), dtype=np.bool_)
    ready = np.flatnonzero(counts >= FEWEST_ERRORS)
    if not len(ready):
        return kept
    sets: dict[int, Flags] = designs.shared(("survivors", model.members, model.loss, horizon), dict)
    first = int(ready[0])
    first += max(origins.start - first, 0) // model.refresh * model.refresh
    for refresh in range(first, origins.stop, model.refresh):
        if refresh not in sets:
            recent = past_losses[max(refresh - window + 1, 0) : refresh + 1]
            sets[refresh] = in_pruned_set(recent, horizon)
        offset = refresh - origins.start
        kept[max(offset, 0) : offset + model.refresh] = sets[refresh]
    return kept


def in_pruned_set(past_losses: Floats, horizon: int) -> Flags:
    """The members that an average keeps: all, while there are too few outcomes to judge by."""
    usable = past_losses[np.isfinite(past_losses).all(axis=1)]
    if len(usable) < max(_PRUNING.fewest_rows, FEWEST_OUTCOMES * horizon):
        return np.ones(past_losses.shape[1], dtype=np.bool_)
    return confidence_set_pvalues(usable, _PRUNING, horizon=horizon) >= _PRUNING.size


def _weights(model: Average, errors: Floats, kept: Flags, origins: range, window: int) -> Floats:
    squares = np.maximum(window_sums(errors**2, window, origins.start), 1e-200)
    if model.weighting == "mse":
        raw = kept / squares
    elif model.weighting == "rank":
        own, others = squares[:, :, None], np.where(kept, squares, np.inf)[:, None, :]
        ahead = (others < own * (1 - _TIED_WITHIN)).sum(axis=2)
        level_or_ahead = (others <= own * (1 + _TIED_WITHIN)).sum(axis=2)
        raw = kept / ((ahead + 1 + level_or_ahead) / 2)
    else:
        count = errors.shape[1]
        moments = np.stack(
            [window_sums(errors * errors[:, [i]], window, origins.start) for i in range(count)], 1
        )
        typical = (squares * kept).sum(axis=1) / kept.sum(axis=1)
        moments *= (kept[:, :, None] & kept[:, None, :]) / typical[:, None, None]
        raw = np.linalg.solve(moments + _RIDGE * np.eye(count), 1.0 * kept[:, :, None])[:, :, 0]
    return raw / raw.sum(axis=1, keepdims=True)
