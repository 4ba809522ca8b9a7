"""What a reader must know before trusting rows of measures. Nothing here runs a kernel."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from volcast.notices import Notice
from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import FEWEST_RETURNS, UNTESTED_REASONS
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.periodicity import FEWEST_VALUES

STALE_SHARE = 0.05
_SETTLED_CURVE = 240
"""A year of sessions, less an allowance for those too short to enter the curve."""
_SFA_POWERLESS_SECONDS = 60
_NOISY_SECONDS = 60


def measure_warnings(
    columns: Mapping[str, np.ndarray],
    options: MeasureOptions,
    interval_seconds: int | None,
    *,
    activity: bool = False,
) -> list[Notice]:
    """Warnings for these rows; ``activity`` adds the caveats on the split by jump activity.

    A column that is absent or empty, as for measures computed elsewhere, raises no warning.
    """
    notices = _stale_prices(numbers(columns, "zero_return_share"))
    if options.test:
        notices += _untested_days(columns)
    if options.canonical().periodicity != "none":
        fewest = 1 if options.periodicity == "all" else FEWEST_RETURNS
        filtered = numbers(columns, "n_returns") >= fewest
        notices += periodicity_warnings(numbers(columns, "periodicity_sessions")[filtered])
    if options.noise_robust:
        notices += _floored(numbers(columns, "floored"))
    if interval_seconds is not None:
        notices += _noise(options, interval_seconds)
        notices += _activity_caveats(interval_seconds) if activity else []
    return notices


def numbers(columns: Mapping[str, np.ndarray], name: str) -> Floats:
    """A stored column as floats, with NaN for what is missing."""
    if name in columns:
        return np.asarray(columns[name], dtype=np.float64)
    return np.full(len(next(iter(columns.values()), ())), np.nan)


def periodicity_warnings(sessions: np.ndarray) -> list[Notice]:
    """From the number of sessions behind each curve."""
    short, flat = np.sum(sessions < _SETTLED_CURVE), np.sum(sessions < FEWEST_VALUES)
    if not short:
        return []
    if len(sessions) == 1:
        detail = f"The periodicity curve rests on {sessions[0]:.0f} earlier sessions."
    else:
        detail = (
            f"For {short} of {len(sessions)} sessions the periodicity curve rests on fewer than "
            f"{_SETTLED_CURVE} earlier sessions."
        )
    if flat:
        detail += (
            f" With fewer than {FEWEST_VALUES} it is flat, so the usual bursts at the open and "
            "the close can pass for jumps."
        )
    detail += (
        " A curve from less than a year is noisy, which adds false jumps. Upload earlier "
        "sessions, and keep periodicity_window at 252 or more."
    )
    return [Notice("short_periodicity_history", detail)]


def _stale_prices(shares: Floats) -> list[Notice]:
    stale = shares[shares > STALE_SHARE]
    if not len(stale):
        return []
    detail = (
        f"In {len(stale)} of {len(shares)} sessions more than {STALE_SHARE:.0%} of the returns are "
        f"zero (at worst {stale.max():.1%}). Stale prices lower bv and its kin, and pass for "
        "jumps in every test but the plain spot. See zero_return_share, and try a longer "
        "sampling_seconds."
    )
    return [Notice("stale_prices", detail)]


def _untested_days(columns: Mapping[str, np.ndarray]) -> list[Notice]:
    rows = columns.get("untested_reason", ())
    reasons = Counter(reason for reason in rows if reason in UNTESTED_REASONS)
    if not reasons:
        return []
    causes = " ".join(
        f"{count}: {UNTESTED_REASONS[reason]}." for reason, count in reasons.most_common()
    )
    detail = (
        f"{reasons.total()} of {len(rows)} sessions were not tested for jumps, and all their "
        f"variation counts as continuous. {causes}"
    )
    return [Notice("untested_sessions", detail)]


def _floored(floored: Floats) -> list[Notice]:
    if not (count := np.sum(floored > 0)):
        return []
    detail = (
        f"In {count} of {len(floored)} sessions a noise-robust estimate was negative and is given "
        "as 0; see the floored field. These estimators need many returns, so try a shorter "
        "sampling_seconds."
    )
    return [Notice("floored_estimates", detail)]


def _noise(options: MeasureOptions, interval_seconds: int) -> list[Notice]:
    if options.noise_robust or interval_seconds >= _NOISY_SECONDS:
        return []
    detail = (
        f"At {interval_seconds} seconds, market noise can bias RV and the plain jump tests. Check "
        "the signature table, then set noise_robust or a longer sampling_seconds."
    )
    return [Notice("market_noise", detail)]


def _activity_caveats(interval_seconds: int) -> list[Notice]:
    noise = Notice(
        "sfa_noise",
        "Market noise alone makes the SFA test reject at high frequency, and it has no "
        "noise-robust form. A day labelled infinite activity may only be a noisy one.",
    )
    if interval_seconds < _SFA_POWERLESS_SECONDS:
        return [noise]
    no_power = Notice(
        "sfa_no_power",
        f"At {interval_seconds} seconds the SFA test cannot tell infinite from finite jump "
        "activity, so the split between them is not informative. It needs returns of about 5 "
        "seconds.",
    )
    return [no_power, noise] if interval_seconds <= _NOISY_SECONDS else [no_power]
