"""The estimators and tests for returns without noise."""

from collections.abc import Sequence

import numpy as np

from benchmarks.jump_study import designs
from benchmarks.jump_study.designs import DAYS, IV, JUMP, diffusion, generator, named, pvalues
from benchmarks.jump_study.report import Figure, Table, mean, rate, rejections
from volcast.quant.arrays import Floats
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.estimators import jump_robust_variations, power_variations

COUNTS = 78, 390, 4680

# Bias and one day's deviation for each of COUNTS, without a jump and then with one.
_BIAS = {
    "rv": "0.2,16.1 0.0,7.1 0.0,2.1 25.1,19.6 25.0,8.8 25.1,2.5",
    "bv": "0.2,18.4 -0.1,8.1 0.0,2.4 11.9,20.3 5.7,8.9 1.9,2.6",
    "bv_staggered": "0.1,18.4 0.0,8.1 0.0,2.4 12.2,20.5 5.9,8.9 1.8,2.5",
    "minrv": "0.1,22.2 -0.1,9.8 0.0,2.9 4.7,23.3 0.7,9.9 0.1,2.9",
    "medrv": "0.1,19.7 -0.1,8.6 0.0,2.5 5.4,20.9 0.9,8.7 0.1,2.5",
    "tbpv": "-3.8,19.5 -3.7,8.6 -3.5,2.5 -5.3,19.6 -4.2,8.6 -3.5,2.5",
    "ctbpv": "0.0,18.4 -0.2,8.1 -0.1,2.4 7.6,19.8 1.3,8.3 0.1,2.4",
    "tq": "0.2,42.2 -0.1,18.5 0.0,5.4 31.5,62.5 18.7,30.1 8.5,10.9",
    "tq_staggered": "0.1,42.7 -0.1,18.5 0.0,5.5 32.4,62.5 19.1,30.0 8.2,11.0",
    "minrq": "0.4,49.4 -0.3,21.5 0.0,6.3 15.4,65.8 2.4,23.0 0.3,6.4",
    "medrq": "0.3,43.3 -0.2,18.7 0.0,5.5 17.0,57.9 2.8,20.0 0.3,5.5",
}
_QUARTICITIES = "tq", "tq_staggered", "minrq", "medrq"
_SIZE_AND_POWER = {
    "bns": "5.3/0.19 5.2/0.15 5.0/0.12 32.9/5.4 95.3/69.6 100/100",
    "bns-staggered": "5.6/0.21 5.2/0.12 5.3/0.06 31.7/5.4 94.5/69.2 100/100",
    "med": "5.3/0.10 5.0/0.14 5.2/0.10 40.2/6.2 97.9/75.0 100/100",
    "min": "4.2/0.01 4.8/0.08 4.8/0.07 27.1/1.0 88.6/37.5 100/100",
    "asj": "4.6/0.19 4.2/0.05 4.5/0.06 16.0/1.1 76.3/28.3 100/100",
    "jo": "8.0/0.69 5.8/0.23 4.9/0.05 54.3/25.3 100/99.5 100/100",
    "abd": "11.6/0.92 8.2/0.24 7.0/0.22 85.7/57.7 100/100 100/100",
    "abd-ctbpv": "6.4/0.33 5.6/0.10 4.8/0.14 80.2/46.7 100/100 100/100",
    "lm": "5.2/0.04 5.0/0.02 4.4/0.06 77.0/27.8 100/100 100/100",
    "abd-lm": "5.2/0.03 5.1/0.03 4.4/0.07 76.9/27.4 100/100 100/100",
}
# Raw and filtered, at 78 and then at 390 returns.
_PERIODIC_SIZE = {
    "bns-staggered": "9.3/0.66 5.5/0.22 7.4/0.22 5.3/0.12",
    "med": "7.7/0.30 5.1/0.16 6.3/0.16 5.0/0.12",
    "jo": "10.6/1.6 7.4/0.62 7.4/0.44 5.9/0.21",
    "abd": "22.0/4.6 11.6/0.78 28.7/5.5 8.5/0.29",
    "abd-lm": "15.1/1.0 5.2/0.02 31.4/3.8 5.3/0.03",
}


def _days(count: int, jump: bool) -> Floats:
    rng = generator("plain", count, jump)
    returns = diffusion(rng, count)
    return designs.with_jump(rng, returns, JUMP * designs.signs(rng)) if jump else returns


def bias(counts: Sequence[int] = COUNTS) -> Table:
    table = Table("Bias", "In percent of IV, or of its square for the quarticities.")
    for jump, design in enumerate(("null", "jump")):
        for count in counts:
            found = designs.estimates(
                _days(count, bool(jump)), lambda r: power_variations(r) | jump_robust_variations(r)
            )
            for name, cells in _BIAS.items():
                reference = map(float, cells.split()[3 * jump + COUNTS.index(count)].split(","))
                errors = 100 * (found[name] / IV ** (2 if name in _QUARTICITIES else 1) - 1)
                table.put(name, f"{design} {count}", mean(errors, *reference))
    return table


def size_and_power(counts: Sequence[int] = COUNTS) -> Table:
    table = Table("Size and power", "`bns-sequential` rejects on the days of `bns-staggered`.")
    for jump, design in enumerate(("size", "power")):
        for count in counts:
            tests, place = named(["spot", *_SIZE_AND_POWER]), 3 * jump + COUNTS.index(count)
            for name, found in pvalues(_days(count, bool(jump)), tests).items():
                reference = None if name == "spot" else _SIZE_AND_POWER[name].split()[place]
                table.put(name, f"{design} {count}", rejections(found, reference, size=not jump))
    return table


def disturbances() -> Table:
    table = Table(
        "Noise, stale prices and drift",
        "Rejection rates. Noise is 0.001; with stale prices 10% repeat the one before; the drift "
        "is 0.03 a day. Only the rows marked power hold a jump.",
    )
    noisy = designs.with_noise(generator("noise"), _days(390, False), 0.001)
    null, drift = _days(78, False), 0.03 / 78
    for row, returns, centred, references in (
        (
            "noise 390",
            noisy,
            False,
            {"bns": "1.1/0", "bns-staggered": "4.8/0.12", "asj": "75.5/14", "abd-lm": "5.2/0.03"},
        ),
        (
            "stale 78",
            _stale(null),
            False,
            {"bns": "48/13", "bns-staggered": "36/6.6", "med": "21/1.9", "abd": "39/11"},
        ),
        ("stale 390", _stale(_days(390, False)), False, {"bns": "95/69"}),
        ("drift 78", null + drift, False, {"jo": "62.0/13.8"}),
        ("drift 78, centred", null + drift, True, {"jo": "9.4/1.1", "lm": "5.4/0.05"}),
        ("no drift 78, centred", null, True, {"bns-staggered": "7.4/0.25", "jo": "10.0/1.0"}),
        ("drift 78, power", _days(78, True) + drift, False, {"bns-staggered": "27.4/4.1"}),
        ("drift 78, power, centred", _days(78, True) + drift, True, {"bns-staggered": "36.6/6.5"}),
    ):
        tests = named(["spot", *references])
        for name, found in pvalues(returns, tests, drift_robust=centred).items():
            figures = rejections(found, references.get(name), size="power" not in row)
            table.put(f"{row}: {name}", "rate", figures)
    return table


def _stale(returns: Floats) -> Floats:
    prices = np.cumsum(np.pad(returns, ((0, 0), (1, 0))), axis=1)
    fresh = generator("stale").random(prices.shape) >= 0.1
    latest = np.maximum.accumulate(fresh * np.arange(prices.shape[1]), axis=1)
    return np.diff(np.take_along_axis(prices, latest, axis=1))


def two_jumps() -> Table:
    table = Table(
        "Locating two jumps",
        "Jumps of +0.010 and -0.007, tested at 0.1%: the percentage of days on which both are "
        "found, and mean `jump` over the true jump variation.",
    )
    for name, count, both, recovered in (
        ("abd-lm", 78, 68, 0.92),
        ("abd-lm", 390, 100, 1.00),
        ("bns-sequential", 78, 5, 0.62),
        ("bns-sequential", 390, 79, 0.94),
    ):
        returns, places = _days(count, False), [count // 4, 3 * count // 4]
        returns[:, places] += 0.010, -0.007
        found = designs.measured(
            returns, MeasureOptions(jump_test=name, periodicity="none"), first=2
        )
        right = found.jumps.session[np.isin(found.jumps.index, places)]
        ratio = found.columns["jump"] / (0.010**2 + 0.007**2)
        table.put(name, f"both {count}", [rate(np.bincount(right, minlength=DAYS - 2) == 2, both)])
        figure = Figure(ratio.mean(), recovered, 0.13 * ratio.std(), ".2f")
        table.put(name, f"recovered {count}", [figure])
    return table


def curve_error() -> Table:
    table = Table(
        "Error of the periodicity curve",
        "Root mean square relative error at 78 returns, from T days of the U design.",
    )
    truth = designs.pattern(78)
    for days, reference, most in ((60, 0.11, 0.14), (250, 0.053, 0.07), (1000, 0.027, 0.035)):
        rng = generator("curve", days)
        calm = diffusion(rng, 78, days) * truth
        jumping = designs.with_jump(rng, calm, JUMP * designs.signs(rng, days))
        for row, returns in (("no jumps", calm), ("a jump a day", jumping)):
            error = np.sqrt(np.mean((designs.wsd(returns) / truth - 1) ** 2))
            table.put(row, f"T = {days}", [Figure(error, reference, most - reference, ".3f")])
    return table


def periodic_size(counts: Sequence[int] = COUNTS[:2]) -> Table:
    table = Table(
        "Size under periodicity",
        "The U design. Filtered uses one curve from 1,000 of the days; trailing is the service's "
        "own path, a curve from the 252 days before each day.",
    )
    for count in counts:
        returns = _days(count, False) * designs.pattern(count)
        filtered = returns / designs.wsd(returns[:1000])
        for step, (design, days) in enumerate((("raw", returns), ("filtered", filtered))):
            for name, found in pvalues(days, named(_PERIODIC_SIZE)).items():
                reference = _PERIODIC_SIZE[name].split()[2 * COUNTS.index(count) + step]
                table.put(name, f"{design} {count}", rejections(found, reference))
        for name in _PERIODIC_SIZE:
            columns = designs.measured(returns, MeasureOptions(jump_test=name), first=252).columns
            table.put(name, f"trailing {count}", rejections(columns["jump_pvalue"]))
    return table
