"""The columns of a session's row. Storage and the API's fields are built from this one list."""

import builtins
from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    """A float column holds NaN and a str column None where missing; the others are never so."""

    name: str
    type: builtins.type[float | int | bool | str]
    description: str
    default: bool = False
    """Whether the column is in the row served when no fields are named."""


COLUMNS = (
    Column("n_returns", int, "Number of returns on the calendar grid, M", True),
    Column("zero_return_share", float, "Share of those returns that are exactly zero", True),
    Column("rv", float, "Realized variance", True),
    Column("rs_pos", float, "Realized semivariance of the positive returns", True),
    Column("rs_neg", float, "Realized semivariance of the negative returns", True),
    Column("bv", float, "Bipower variation", True),
    Column("medrv", float, "Median realized variance", True),
    Column("minrv", float, "Minimum realized variance", True),
    Column("rq", float, "Realized quarticity, M/3 times the sum of fourth powers", True),
    Column("tq", float, "Tripower quarticity", True),
    Column("skewness", float, "Realized skewness", True),
    Column("kurtosis", float, "Realized kurtosis; 3 for normal returns", True),
    Column("jump_statistic", float, "Statistic of the jump test", True),
    Column("jump_pvalue", float, "Its p-value under the hypothesis of no jump that day", True),
    Column("jump_detected", bool, "The day was tested and the p-value is below alpha", True),
    Column("continuous", float, "Continuous variation, rv less jump", True),
    Column("jump", float, "Jump variation", True),
    Column("jump_signed", float, "Upward less downward jump variation", True),
    Column("jump_pos", float, "jump_signed where it is positive, else 0", True),
    Column("jump_neg", float, "jump_signed where it is negative, else 0", True),
    Column("untested_reason", str, "Why the day was not tested for jumps, if it was not"),
    Column("n_jumps", int, "Number of jumps located; always 0 for a test that locates none"),
    Column("periodicity_sessions", int, "Earlier sessions behind the day's periodicity curve"),
    Column("bv_staggered", float, "Bipower variation that skips one return"),
    Column("bv_skip", float, "Mean of the bipower variations that skip 0 to 4 returns"),
    Column("tq_staggered", float, "Tripower quarticity that skips one return"),
    Column("tbpv", float, "Threshold bipower variation"),
    Column("ctbpv", float, "Corrected threshold bipower variation"),
    Column("medrq", float, "Median realized quarticity"),
    Column("minrq", float, "Minimum realized quarticity"),
    Column("rv_preaveraged", float, "Pre-averaged realized variance"),
    Column("bv_preaveraged", float, "Pre-averaged bipower variation"),
    Column("medrv_preaveraged", float, "Pre-averaged median realized variance"),
    Column("minrv_preaveraged", float, "Pre-averaged minimum realized variance"),
    Column("tsrv", float, "Two-scale realized variance"),
    Column("ts_pos", float, "Two-scale upside semivariance"),
    Column("ts_neg", float, "Two-scale downside semivariance"),
    Column("noise_variance", float, "Variance of the noise in one log price"),
    Column("realized_kernel", float, "Non-negative Parzen realized kernel"),
    Column("floored", bool, "A pre-averaged or two-scale estimate was negative and is given as 0"),
    Column("sfa_statistic", float, "Statistic of the test of finite jump activity"),
    Column("sfa_pvalue", float, "Its p-value"),
    Column("infinite_activity", bool, "That test rejects finite activity at 5%"),
    Column("jump_finite", float, "jump on days of finite activity, else 0"),
    Column("jump_finite_pos", float, "jump_pos on days of finite activity, else 0"),
    Column("jump_finite_neg", float, "jump_neg on days of finite activity, else 0"),
    Column("jump_infinite", float, "jump on days of infinite activity, else 0"),
    Column("jump_infinite_pos", float, "jump_pos on days of infinite activity, else 0"),
    Column("jump_infinite_neg", float, "jump_neg on days of infinite activity, else 0"),
    Column("activity_small", float, "Smoothed count of returns past the activity threshold"),
    Column("activity_large", float, "Smoothed count of returns past twice that threshold"),
)
