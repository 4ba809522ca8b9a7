"""Each estimator for one day, in plain numpy straight from its formula."""

import math

import numpy as np


def mu(p):
    return 2 ** (p / 2) * math.gamma((p + 1) / 2) / math.sqrt(math.pi)


def lagged(y, count, lag):
    terms = len(y) - (count - 1) * lag
    return [y[j * lag : j * lag + terms] for j in range(count)]


def multipower(y, m, p, lag):
    return np.mean(math.prod(lagged(np.abs(y) ** (p / m), m, lag))) / mu(p / m) ** m


def minimum(y, p, lag):
    scale = {2: math.pi / (math.pi - 2), 4: math.pi / (3 * math.pi - 8)}[p]
    return scale * np.mean(np.minimum(*lagged(np.abs(y), 2, lag)) ** p)


def median(y, p, lag):
    root = math.sqrt(3)
    scale = {2: math.pi / (6 - 4 * root + math.pi), 4: 3 * math.pi / (9 * math.pi + 72 - 52 * root)}
    a, b, c = lagged(np.abs(y), 3, lag)
    return scale[p] * np.mean(np.clip(c, np.minimum(a, b), np.maximum(a, b)) ** p)


def local_variance(r):
    offsets = np.arange(-25, 26)
    weights = np.where(np.abs(offsets) >= 2, np.exp(-(offsets**2) / 1250), 0)
    kept = np.ones(len(r))
    while True:
        total, mass = (np.convolve(each, weights)[25:-25] for each in (kept * r**2, kept))
        variance = np.divide(total, mass, out=np.full(len(r), np.inf), where=total > 0)
        dropped = (kept > 0) & (r**2 > 9 * variance)
        if not dropped.any():
            return variance
        kept[dropped] = 0


def tbpv(r, corrected=False):
    limit = 9 * local_variance(r)
    y = np.where(r**2 <= limit, r, 1.094 * np.sqrt(limit) if corrected else 0)
    return len(r) * multipower(y, 2, 2, 1)


def tent(span):
    j = np.arange(span + 1)
    return np.minimum(j / span, 1 - j / span)


def span_of(r):
    return max(2, math.ceil(math.sqrt(len(r)) / 3))


def preaverage(r, span):
    return np.correlate(r, tent(span)[1:-1], "valid")


def noise_variance(r):
    return max(0, -np.mean(r[1:] * r[:-1]))


def two_scale(r, sign):
    m = len(r)
    k = max(2, math.ceil(0.1 * m ** (2 / 3)))
    y, nbar = np.convolve(r, np.ones(k), "valid"), (m - k + 1) / k
    slow, fast = np.sum(y[sign * y > 0] ** 2), np.sum(r[sign * r > 0] ** 2)
    return m / ((k - 1) * nbar) * (slow / k - nbar / m * fast)


def realized_kernel(r, lags):
    """The quadratic form r' K r."""
    x = np.abs(np.subtract.outer(np.arange(len(r)), np.arange(len(r)))) / (lags + 1)
    return r @ np.select([x <= 0.5, x <= 1], [1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3]) @ r


def estimates(r):
    m, span, rv = len(r), span_of(r), np.sum(r**2)
    g, x = tent(span), preaverage(r, span)

    def starred(variance):
        return max(0, m / np.sum(g**2) * (variance - np.sum(np.diff(g) ** 2) * noise_variance(r)))

    return {
        "rv": rv,
        "rs_pos": np.sum(r[r > 0] ** 2),
        "rs_neg": np.sum(r[r < 0] ** 2),
        "rq": m / 3 * np.sum(r**4),
        "skewness": math.sqrt(m) * np.sum(r**3) / rv**1.5,
        "kurtosis": m * np.sum(r**4) / rv**2,
        "bv": m * multipower(r, 2, 2, 1),
        "bv_staggered": m * multipower(r, 2, 2, 2),
        "bv_skip": m * np.mean([multipower(r, 2, 2, skip + 1) for skip in range(5)]),
        "tq": m**2 * multipower(r, 3, 4, 1),
        "tq_staggered": m**2 * multipower(r, 3, 4, 2),
        "medrv": m * median(r, 2, 1),
        "medrq": m**2 * median(r, 4, 1),
        "minrv": m * minimum(r, 2, 1),
        "minrq": m**2 * minimum(r, 4, 1),
        "tbpv": tbpv(r),
        "ctbpv": tbpv(r, corrected=True),
        "rv_preaveraged": starred(np.mean(x**2)),
        "bv_preaveraged": starred(multipower(x, 2, 2, span)),
        "medrv_preaveraged": starred(median(x, 2, span)),
        "minrv_preaveraged": starred(minimum(x, 2, span)),
        "ts_pos": max(0, two_scale(r, 1)),
        "ts_neg": max(0, two_scale(r, -1)),
        "tsrv": max(0, two_scale(r, 1) + two_scale(r, -1)),
        "noise_variance": noise_variance(r),
    }


def wsd(standardised):
    slots = [np.sort(z[z != 0]) for z in standardised.T]
    halves = np.zeros(len(slots))
    for i, z in enumerate(slots):
        if len(z) >= 20:
            h = len(z) // 2 + 1
            halves[i] = 0.741 * min(z[k + h - 1] - z[k] for k in range(len(z) - h + 1))
    deviations = np.ones(len(slots))
    for i in np.flatnonzero(halves):
        scale, z = halves[i] / np.sqrt(np.mean(halves[halves > 0] ** 2)), slots[i]
        deviations[i] = np.sqrt(1.081 * np.mean(z[(z / scale) ** 2 <= 6.635] ** 2))
    return deviations / np.sqrt(np.mean(deviations**2))
