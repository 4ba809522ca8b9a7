"""What is read from stored rows: the jump summary, the warnings and the signature."""

import numpy as np
import pytest

from tests.quant.days import periodic_days, session
from volcast.quant.measuring import (
    decompose_untested,
    measure_sessions,
    measure_warnings,
    signature_point,
    summarize_jumps,
)
from volcast.quant.options import MeasureOptions

DEFAULT = MeasureOptions()
UNFILTERED = MeasureOptions(jump_test="bns", periodicity="none")


def columns_of(returns, options=DEFAULT, first=0):
    return measure_sessions([session(each) for each in returns], options, first).columns


def codes(columns, options, interval=300, **flags):
    return [notice.code for notice in measure_warnings(columns, options, interval, **flags)]


def test_the_summary_finds_known_jumps():
    returns = periodic_days(402)
    returns[2::4, 30], returns[3::8, 50] = 0.02, -0.02
    summary = summarize_jumps(columns_of(returns))
    shares, total = summary.variation_shares, np.sum(returns**2)
    assert (summary.sessions, summary.sessions_tested) == (402, 402)
    assert summary.jump_day_share == pytest.approx(150 / 400, abs=0.01)
    assert shares["jump_pos"] == pytest.approx(100 * 0.02**2 / total, rel=0.02)
    assert shares["jump_neg"] == pytest.approx(50 * 0.02**2 / total, rel=0.02)
    assert shares["continuous"] + shares["jump"] == pytest.approx(1)
    assert summary.activity_reading == "estimated"


@pytest.mark.parametrize(("days", "reading"), [(200, "too_few_jumps"), (5, "too_few_sessions")])
def test_an_index_that_means_nothing_says_so(days, reading):
    summary = summarize_jumps(columns_of(periodic_days(days)))
    assert summary.activity_index > 5
    assert summary.activity_reading == reading


def test_a_summary_gives_none_for_what_the_rows_lack():
    rv, missing = np.array([2e-4, 1e-4]), np.full(2, np.nan)
    columns = {"rv": rv, **decompose_untested(rv, np.array([1e-4, np.nan]), missing, missing)}
    summary = summarize_jumps(columns)
    assert summary.variation_shares["jump"] == 0.5
    assert summary.variation_shares["jump_pos"] is None
    assert summary.jump_day_share is summary.activity_index is None
    assert summarize_jumps(columns_of([])).variation_shares["jump"] is None


def test_clean_rows_with_a_year_behind_them_raise_no_warning():
    assert codes(columns_of(periodic_days(260), first=252), DEFAULT) == []


def test_the_first_sessions_are_warned_of():
    options = MeasureOptions(jump_test="abd-lm")
    untested, short = measure_warnings(columns_of(periodic_days(30), options), options, 300)
    assert (untested.code, short.code) == ("untested_sessions", "short_periodicity_history")
    assert "2 of 30" in untested.detail
    assert "too few earlier sessions" in untested.detail


@pytest.mark.parametrize(("zeros", "expected"), [(3, []), (4, ["stale_prices"])])
def test_stale_prices_are_warned_of_above_five_percent(zeros, expected):
    returns = periodic_days(2)
    returns[0, :zeros] = 0
    assert codes(columns_of(returns, UNFILTERED), UNFILTERED) == expected


@pytest.mark.parametrize(
    ("interval", "expected"),
    [
        (300, ["sfa_no_power"]),
        (60, ["sfa_no_power", "sfa_noise"]),
        (5, ["market_noise", "sfa_noise"]),
    ],
)
def test_caveats_depend_on_the_interval(interval, expected):
    columns = columns_of(periodic_days(2), UNFILTERED)
    assert codes(columns, UNFILTERED, interval, activity=True) == expected


def test_floored_estimates_are_warned_of():
    options = MeasureOptions(jump_test="none", noise_robust=True)
    columns = columns_of([0.001 * (-1.0) ** np.arange(78)], options)
    assert codes(columns, options) == ["floored_estimates"]


def test_a_signature_point_pools_the_usable_sessions():
    point = signature_point([session([0.1, 0]), session([0.1, 0.2]), session([9], usable=False)])
    assert tuple(vars(point).values()) == pytest.approx((2, 0.03, 0.02, 0.25))
    assert signature_point([]).mean_rv is None
