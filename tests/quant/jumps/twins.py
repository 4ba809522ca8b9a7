"""Each test's statistic for one day, in vectorised numpy straight from its formula."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import fftconvolve
from scipy.special import ndtr

from tests.quant.realized.twins import (
    median,
    minimum,
    multipower,
    noise_variance,
    preaverage,
    span_of,
    tbpv,
    tent,
)

BIPOWER = math.pi**2 / 4 + math.pi - 5


def bipower(y, p, lag):
    return multipower(y, p // 2 + 1, p, lag)


def ratio(y, estimator, lag, variance, mean_square=None):
    level, fourth = estimator(y, 2, lag), estimator(y, 4, lag)
    mean_square = np.mean(y**2) if mean_square is None else mean_square
    return (1 - level / mean_square) / math.sqrt(variance(level) * max(1, fourth / level**2))


def plain_ratio(r, estimator, lag, constant, mean_square=None):
    return ratio(r, estimator, lag, lambda level: constant / len(r), mean_square)


def sequential(r, alpha):
    """The statistic at which each flagged return was taken, by its position."""
    flagged, left = {}, np.ones(len(r), dtype=bool)
    while len(flagged) < len(r) / 2:
        z = plain_ratio(r, bipower, 2, BIPOWER, np.mean(r[left] ** 2))
        if ndtr(-z) >= alpha:
            break
        largest = int(np.argmax(np.abs(r) * left))
        flagged[largest], left[largest] = z, False
    return flagged


def coarse(r):
    return r[: len(r) // 2 * 2].reshape(-1, 2).sum(axis=1)


def asj(r):
    variance = 160 / 3 * multipower(r, 10, 8, 1) / (len(r) * multipower(r, 5, 4, 1) ** 2)
    return (2 - np.sum(coarse(r) ** 4) / np.sum(r**4)) / math.sqrt(variance)


def jo(y, lag=1, constant=5 / 3):
    series = y * y * y * (1 / 3 + y * (1 / 12 + y * (1 / 60 + y / 360)))
    excess = np.sum(np.where(np.abs(y) < 0.01, series, 2 * (np.exp(y) - 1 - y) - y**2))
    scale = multipower(y, 2, 2, lag) / (np.mean(y**2) + excess / len(y))
    return scale * excess / math.sqrt(constant * len(y) * multipower(y, 4, 6, lag))


def abd(r, corrected=False):
    return np.abs(r).max() / math.sqrt(tbpv(r, corrected) / len(r))


def sfa(r):
    limit = 7 * math.sqrt(tbpv(r) / len(r))
    fine, slow = (np.abs(y[np.abs(y) <= limit]) for y in (r, coarse(r)))
    b4 = np.sum(fine**4)
    return (np.sum(slow**4) / b4 - 2) / math.sqrt(32 / 7 * np.sum(fine**8) / b4**2)


def activity_count(r, k):
    a, b = 1.2, 1.4
    x = np.abs(r) / (k * math.sqrt(tbpv(r)) * len(r) ** -0.2)
    middle = a**6 + 3 * a**5 * ((b - a) ** 2 - (x - b) ** 2) / (b - a)
    top = a**6 + 3 * a**5 * (b - a)
    return np.sum(np.select([x <= a, x < b], [x**6, middle], top)) / top


def lm_window(r):
    return math.ceil(math.sqrt(252 * len(r))) - 2


def lm_sizes(days, lag, window):
    """The standardised returns of the last of ``days``."""
    products = np.concatenate([np.abs(y[lag:] * y[:-lag]) for y in days])
    totals, today = np.concatenate([[0], np.cumsum(products)]), days[-1]
    done = len(products) - (len(today) - lag) + np.maximum(np.arange(len(today)) - lag, 0)
    assert done[0] >= window
    return np.abs(today) / np.sqrt(math.pi / 2 * (totals[done] - totals[done - window]) / window)


def centred_lm_sizes(days, lag, window):
    sizes = []
    for i, value in enumerate(days[-1]):
        known = [*days[:-1], days[-1][:i]]
        drift = np.median(np.concatenate([*known, [value]])[-(window + 2) :])
        products = np.concatenate([np.abs((y[lag:] - drift) * (y[:-lag] - drift)) for y in known])
        sizes.append(abs(value - drift) / math.sqrt(math.pi / 2 * products[-window:].mean()))
    return np.array(sizes)


def spot_ratios(y, step=1):
    """Each move's position, its t and the degrees of freedom."""
    places = np.flatnonzero(y)
    squares = y[places] ** 2 / np.diff(places, prepend=-1)
    count = len(squares)
    memory = 2 + 3 / 8 * math.sqrt(count / step)
    reach = step * math.ceil(2 * memory)
    near = sliding_window_view(np.pad(squares, reach), 2 * reach + 1)[:, ::step]
    second = np.sort(np.delete(near, reach // step, axis=1), axis=1)[:, -2]
    distance = np.abs(np.arange(1 - count, count))
    weights = np.exp(-distance / (memory * step)) * (distance >= step)
    total, mass, square_mass = (
        fftconvolve(values, each, "valid")
        for values, each in (
            (np.minimum(squares, 4 * second), weights),
            (np.ones(count), weights),
            (np.ones(count), weights**2),
        )
    )
    return places, np.sqrt(squares * mass / total), mass**2 / square_mass / step


def spot(y, step=1):
    _, t, freedom = spot_ratios(y, step)
    return np.sqrt((freedom - 0.5) * np.log1p(t**2 / freedom)).max()


def starred_spot(r):
    return spot(preaverage(r, span_of(r)), span_of(r) - 1)


def noise_share(r, level):
    return min(1, np.sum(np.diff(tent(span_of(r))) ** 2) * noise_variance(r) / level)


def starred_ratio(r, estimator, constant):
    span = span_of(r)
    x = preaverage(r, span)

    def variance(level):
        w = noise_share(r, level)
        return constant * (1 - 1.2 * w + 0.55 * w**2) * span / len(x)

    return ratio(x, estimator, span, variance)


def overlaps(u, v, slopes=False):
    """<u, v>_k for k = -L..L, of the weights or of their differences."""
    if slopes:
        u, v = np.diff(u, prepend=0), np.diff(v, prepend=0)
    return np.correlate(v, u, "full")


def starred_jo(r):
    span = span_of(r)
    g, x = tent(span), preaverage(r, span)
    w = noise_share(r, multipower(x, 2, 2, span))
    signal, noise = overlaps(g, g), overlaps(g, g, slopes=True)
    rho = (1 - w) * signal / signal[span] + w * noise / noise[span]
    return jo(x, span, np.sum(rho + 2 / 3 * rho**3))


def starred_asj(r):
    span = 4 * math.ceil(math.sqrt(len(r)) / 4)
    n, j, g = len(r) - span + 1, np.arange(span + 1), tent(span)
    h = np.maximum(0, np.minimum(2 * j / span, 1 - 2 * j / span))
    averages = [np.correlate(r, u[1:], "valid") for u in (g, h)]
    v = []
    for u, x in zip((g, h), averages, strict=True):
        y = np.correlate(r**2, np.diff(u) ** 2, "valid")
        v.append(np.mean((x**2) ** 2 - 3 * x**2 * y + 0.75 * y**2) / np.sum(u**2) ** 2)
    m, w2 = median(averages[0], 2, span), noise_variance(r)
    weight = w2 * np.sum(g**2) / max(m - np.sum(np.diff(g) ** 2) * w2, 0.1 * m)

    def t(a, b):
        c = (overlaps(a, b) + weight * overlaps(a, b, True)) / math.sqrt((a @ a) * (b @ b))
        return np.sum(8 * c**2 + 8 / 3 * c**4)

    q = max(1, median(averages[0], 4, span) / m**2)
    return (1 - v[0] / v[1]) / (q * math.sqrt((t(g, g) - 2 * t(g, h) + t(h, h)) / n))


def starred_abd(r):
    x = preaverage(r, span_of(r))
    return np.abs(x).max() / math.sqrt(multipower(x, 2, 2, span_of(r)))


def starred_lm(days):
    span = span_of(days[-1])
    window = span * math.ceil(math.sqrt(252 * len(days[-1]) / span))
    return lm_sizes([preaverage(r, span) for r in days], span, window).max()


# By name and noise robustness; each takes consecutive days and judges the last.
STATISTICS = {
    ("bns", False): lambda days: plain_ratio(days[-1], bipower, 1, BIPOWER),
    ("bns-staggered", False): lambda days: plain_ratio(days[-1], bipower, 2, BIPOWER),
    ("bns-sequential", False): lambda days: plain_ratio(days[-1], bipower, 2, BIPOWER),
    ("med", False): lambda days: plain_ratio(days[-1], median, 1, 0.96),
    ("min", False): lambda days: plain_ratio(days[-1], minimum, 1, 1.81),
    ("asj", False): lambda days: asj(days[-1]),
    ("jo", False): lambda days: jo(days[-1]),
    ("abd", False): lambda days: abd(days[-1]),
    ("abd-ctbpv", False): lambda days: abd(days[-1], corrected=True),
    ("lm", False): lambda days: lm_sizes(days, 1, lm_window(days[-1])).max(),
    ("abd-lm", False): lambda days: lm_sizes(days, 2, lm_window(days[-1])).max(),
    ("spot", False): lambda days: spot(days[-1]),
    ("sfa", False): lambda days: sfa(days[-1]),
    ("bns", True): lambda days: starred_ratio(days[-1], bipower, 0.214),
    ("med", True): lambda days: starred_ratio(days[-1], median, 0.339),
    ("min", True): lambda days: starred_ratio(days[-1], minimum, 0.635),
    ("asj", True): lambda days: starred_asj(days[-1]),
    ("jo", True): lambda days: starred_jo(days[-1]),
    ("abd", True): lambda days: starred_abd(days[-1]),
    ("abd-lm", True): starred_lm,
    ("spot", True): lambda days: starred_spot(days[-1]),
}
