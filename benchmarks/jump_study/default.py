"""The default test's two promises, on days whose volatility moves and has an intraday pattern."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.jump_study import designs
from benchmarks.jump_study.report import Figure, Table, rate, rejections
from volcast.quant.arrays import Floats
from volcast.quant.measuring import SessionReturns
from volcast.quant.measuring.lookback import Lookback
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.increments import Increments
from volcast.quant.simulation import Constant, Heston, Market, OneFactor, TwoFactor, simulate

COUNTS = 26, 39, 78, 390

_DEFAULT = MeasureOptions()
_TESTS = designs.named([_DEFAULT.jump_test, "med", "abd-lm"])
_PROCESSES = {"constant": Constant(), "Heston": Heston(), "SV1F": OneFactor(), "SV2F": TwoFactor()}
_DAYS, _PAST = 5000, _DEFAULT.periodicity_window


@cache
def _minutes(process: str) -> tuple[Floats, Floats]:
    """One-minute returns and each day's standard deviation."""
    seed = int(designs.generator("default", process).integers(2**32))
    paths = simulate(Market(_PROCESSES[process], periodic=True), _PAST + _DAYS, 390, seed, 1170)
    return paths.returns[:, 0], np.sqrt(paths.integrated_variance[_PAST:, 0])


@cache
def _days(process: str, count: int) -> tuple[Floats, Floats, Lookback]:
    minutes, deviations = _minutes(process)
    returns, slots = minutes.reshape(len(minutes), count, -1).sum(axis=2), np.arange(count)
    sessions = [SessionReturns(day, slots, 23_400 // count) for day in returns]
    return returns[_PAST:], deviations, Lookback(sessions[:_PAST], sessions[_PAST:], _DEFAULT)


def _pvalues(process: str, count: int, jump: float = 0.0) -> dict[str, Floats]:
    """The days before each day, which give its curve and its windows, have no jump."""
    returns, deviations, past = _days(process, count)
    rng, jumps = designs.generator("default", process, count, jump), np.zeros(returns.shape)
    places = np.arange(_DAYS), rng.integers(count, size=_DAYS)
    jumps[places] = jump * deviations * designs.signs(rng, _DAYS)
    sample = replace(past.sample(range(_DAYS), returns), measured=Increments(returns + jumps))
    return {name: test.run(sample, _DEFAULT.alpha).pvalue for name, test in _TESTS.items()}


def false_alarms(counts: Sequence[int] = COUNTS) -> Table:
    table = Table(
        "The default test: false alarms",
        f"{_DAYS:,} days without a jump, times U, measured as a ticker's are: each with the curve "
        f"of the {_PAST} days before it. `{_DEFAULT.jump_test}` must flag at most 1.5% of them at "
        "0.1%. Under SV2F no test keeps to the level itself.",
    )
    for process in _PROCESSES:
        for count in counts:
            table.put("nominal", str(count), "5/0.1")
            for name, found in _pvalues(process, count).items():
                loose, strict = rejections(found)
                kept = not strict.oversized if name == _DEFAULT.jump_test else None
                figures = [loose, replace(strict, style=".2f", promised=kept)]
                table.put(f"{process}: {name}", str(count), figures)
    return table


def power(counts: Sequence[int] = COUNTS) -> Table:
    table = Table(
        "The default test: power",
        "The same days with one jump anywhere in the day. A cell is the percentage flagged at 0.1% "
        "for a jump of half, and then of one, standard deviation of that day. "
        f"`{_DEFAULT.jump_test}` must find more than `med`, or 99% of them. Where `abd-lm` has "
        "many false alarms, those count among its finds.",
    )
    for process in _PROCESSES:
        for count in counts:
            cells: dict[str, list[Figure]] = {name: [] for name in _TESTS}
            for jump in (0.5, 1.0):
                found = _pvalues(process, count, jump)
                rates = {name: rate(each < _DEFAULT.alpha, None) for name, each in found.items()}
                ours = rates[_DEFAULT.jump_test]
                kept = ours.measured > min(rates["med"].measured, 99)
                for name, figure in rates.items():
                    cells[name].append(replace(ours, promised=kept) if figure is ours else figure)
            for name, cell in cells.items():
                table.put(f"{process}: {name}", str(count), cell)
    return table
