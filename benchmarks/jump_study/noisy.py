"""The pre-averaged and two-scale estimators, and the noise-robust tests."""

from collections.abc import Collection, Sequence

from benchmarks.jump_study import designs
from benchmarks.jump_study.designs import IV, JUMP, diffusion, generator, named, pvalues
from benchmarks.jump_study.report import Figure, Table, mean, rejections
from volcast.quant.arrays import Floats
from volcast.quant.realized.estimators import noise_robust_variations, power_variations
from volcast.quant.realized.noise_robust import Tent

COUNTS = 78, 390, 2340, 4680

# Percent of IV and one day's deviation, for each of COUNTS.
_LEVELS = {
    ("rv_preaveraged", False): "97.5,26.4 100.2,15.4 100,9.3 100,7.7",
    ("bv_preaveraged", False): "97.5,28.4 100.3,16.8 99.9,10.2 100,8.4",
    ("medrv_preaveraged", False): "- - - 99.9,8.8",
    ("minrv_preaveraged", False): "- - - 99.9,9.7",
    ("ts_pos", False): "49.6,23.5 50.3,15.1 49.9,10.1 49.9,8.9",
    ("rv_preaveraged", True): "121.6,31.8 125.3,18.8 125.2,11.3 125.2,9.5",
    ("bv_preaveraged", True): "112.6,31.9 112.1,18.7 108.3,11.2 107,9.4",
    ("medrv_preaveraged", True): "- - - 101.7,9.2",
    ("minrv_preaveraged", True): "- - - 101.5,10.1",
    ("ts_pos", True): "77,31.5 76,19.5 75.2,12.8 75.8,11.3",
    ("ts_neg", True): "48,23 49.2,14.6 49.7,10.1 49.6,8.7",
}
DESIGNS: dict[str, dict[str, float]] = {
    "size 2340": {"count": 2340},
    "size 4680": {},
    "no noise": {"noise": 0.0},
    "noise 0.01": {"noise": 0.01},
    "t(5) noise": {"heavy_tails": True},
    "U": {"periodic": True},
    "power 2340": {"count": 2340, "jump": True},
    "power 4680": {"jump": True},
}
_RATES = {
    "bns": "5.4/0.25 5.4/0.13 4.9/0.12 5.7/0.30 5.3/0.20 7.4/0.34 87.0/53.1 96.5/77.3",
    "med": "5.1/0.15 5.2/0.11 4.8/0.14 6.2/0.20 5.1/0.17 8.3/0.40 93.5/61.9 98.9/85.0",
    "min": "4.7/0.13 5.2/0.12 4.7/0.08 5.6/0.28 5.2/0.13 6.3/0.16 80.3/31.3 93.0/56.4",
    "asj": "2.5/0 2.8/0 2.9/0 1.8/0 2.5/0 6.3/0.14 53.0/2.1 76.8/16.2",
    "jo": "5.6/0.20 5.3/0.13 5.5/0.12 6.0/0.18 5.4/0.10 7.7/0.34 97.6/87.3 99.9/98.5",
    "abd": "2.5/0.03 1.6/0.02 1.3/0.02 2.5/0.02 1.3/0.03 14.0/2.1 100/100 100/100",
    "abd-lm": "2.4/0.01 1.6/0.02 1.1/0.02 2.3/0.06 1.3/0 12.4/1.3 100/100 100/100",
}


def _days(
    count: float = 4680,
    noise: float = 0.001,
    jump: float = False,
    periodic: float = False,
    heavy_tails: float = False,
) -> Floats:
    """The jump is always upward: the tests are symmetric, and the semivariances need a sign."""
    rng = generator("noisy", count, noise, jump, periodic, heavy_tails)
    returns = diffusion(rng, int(count)) * (designs.pattern(int(count)) if periodic else 1.0)
    if jump:
        returns = designs.with_jump(rng, returns, JUMP)
    return designs.with_noise(rng, returns, noise, bool(heavy_tails))


def levels(counts: Sequence[int] = COUNTS) -> Table:
    table = Table(
        "Noise-robust estimators",
        "Means in percent of IV, with noise 0.001. The jump is upward and adds 25; a "
        "semivariance should be 50 without it. Plain `rv` is there for contrast.",
    )
    for jump in (False, True):
        for count in counts:
            found = designs.estimates(
                _days(count, jump=jump), lambda r: noise_robust_variations(r) | power_variations(r)
            )
            for (name, jumping), cells in _LEVELS.items():
                if jumping == jump:
                    cell, values = cells.split()[COUNTS.index(count)], 100 * found[name] / IV
                    table.put(f"{name}{', jump' * jump}", str(count), _level(values, cell))
            if not jump:
                plain = 100 * found["rv"] / IV
                table.put("rv", str(count), mean(plain, 100 + 0.2 * count, plain.std()))
    return table


def _level(values: Floats, cell: str) -> list[Figure]:
    return [Figure(values.mean())] if cell == "-" else mean(values, *map(float, cell.split(",")))


def size_and_power(columns: Collection[str] = DESIGNS) -> Table:
    table = Table(
        "Noise-robust tests",
        "Noise is 0.001 unless stated; the four middle columns are sizes at 4,680 returns.",
    )
    for position, (column, design) in enumerate(DESIGNS.items()):
        if column in columns:
            tests = named(["spot", *_RATES], noise_robust=True)
            for name, found in pvalues(_days(**design), tests).items():
                reference = None if name == "spot" else _RATES[name].split()[position]
                table.put(name, column, rejections(found, reference, size="jump" not in design))
    return table


def abd_cases() -> Table:
    table = Table(
        "Noise-robust ABD on coarse and periodic days",
        "Noise is 0.001. The filter is one curve of the pre-averaged returns of 1,000 days.",
    )
    periodic, tent = _days(2340, periodic=True), Tent.for_returns(2340)
    curve = designs.wsd(tent.average(periodic[:1000]), tent.span)
    for column, returns, factors, reference in (
        ("size 78", _days(78), None, "5.2/0.15"),
        ("size 390", _days(390), None, "3.9/0.11"),
        ("power 78", _days(78, jump=True), None, "41.8/9.0"),
        ("power 390", _days(390, jump=True), None, "94.8/73.9"),
        ("U 2340, raw", periodic, None, "14.2/2.1"),
        ("U 2340, filtered", periodic, curve, "2.3/0.10"),
    ):
        found = pvalues(returns, named(["abd"], noise_robust=True), averaged_factors=factors)
        table.put("abd", column, rejections(found["abd"], reference, size="power" not in column))
    return table
