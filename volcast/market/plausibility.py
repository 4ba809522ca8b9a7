"""Whether a daily file's measures can be daily variances in the units given."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.clock import Floats
from volcast.notices import Notice

_ENOUGH_DAYS = 20
# Median variances. Above the first an annualised figure is likelier, and above the second percent.
_WILD, _BEYOND_BELIEF = 1e-2, 5e-2


def implausible(cause: str) -> InputError:
    return InputError(
        "implausible_units",
        f"{cause} rv must be a daily variance, not a volatility and not annualised: a day that "
        "moves 1% is 0.0001 with units=decimal and 1 with units=percent.",
    )


def check_level(
    dates: NDArray[np.datetime64], values: Mapping[str, Floats], units: str | None
) -> list[Notice]:
    """Judge the typical day, in decimals, since single days can be a hundred times wilder.

    The file's own prices have the last word; without them, stated ``units`` vouch for a wild asset.
    """
    rv = values["rv"][values["rv"] > 0]
    if not len(rv):
        return []
    typical = float(np.median(rv))
    reading = (
        f"With units={units or 'decimal'} the median rv means a volatility of "
        f"{100 * (252 * typical) ** 0.5:.3g}% a year."
    )
    ratio = _over_squared_returns(dates, values)
    if ratio and 1 / 5 < ratio < 5:
        return []
    _refuse_level(rv, typical, units, reading)
    if ratio and (typical > _WILD or not 1 / 30 < ratio < 30):
        raise implausible(f"rv is {ratio:.3g} times what the file's own prices imply.")
    if 1e-6 <= typical <= 2.5e-3:
        return []
    return [Notice("unusual_level", f"{reading} Check units=, and that rv is a daily variance.")]


def _refuse_level(rv: Floats, typical: float, units: str | None, reading: str) -> None:
    several = len(rv) >= _ENOUGH_DAYS
    if typical > 1e-3 and several and 0 < np.abs(np.diff(np.log(rv))).mean() < 0.05:
        raise implausible("The values move too smoothly for variances, and look like closes.")
    # A volatility passes for the variance of a wild asset, but its logarithm varies half as much.
    too_even = len(rv) >= 3 * _ENOUGH_DAYS and typical > 4e-3 and np.log(rv).std() < 0.6
    if too_even or typical > _BEYOND_BELIEF:
        advice = " Try units=percent." if units != "percent" and typical > _BEYOND_BELIEF else ""
        raise implausible(f"{reading}{advice} If it is right, add a close column that shows it.")
    if typical > _WILD and several and not units:
        raise implausible(f"{reading} If that is right, pass units=decimal.")
    if typical < (2e-7 if units == "percent" else 1e-10):
        raise implausible(f"{reading}{' Try units=decimal.' if units == 'percent' else ''}")


def _over_squared_returns(
    dates: NDArray[np.datetime64], values: Mapping[str, Floats]
) -> float | None:
    """rv over the variance that the prices imply, if there are enough of them."""
    if "close" not in values:
        return None
    close, rv = np.log(values["close"]), values["rv"]
    if "open" in values:
        returns = close - np.log(values["open"])
    else:
        next_day = np.diff(dates) <= np.timedelta64(4, "D")
        returns = np.append(np.nan, np.where(next_day, np.diff(close), np.nan))
    usable = (rv > 0) & (np.abs(returns) > 0)
    if usable.sum() < _ENOUGH_DAYS:
        return None
    return 0.455 * float(np.median(rv[usable] / returns[usable] ** 2))  # chi-square's median


def check_proportions(
    values: Mapping[str, Floats], variances: Sequence[str], quarticities: Sequence[str]
) -> Iterator[Notice]:
    """Other variances are near rv, and a quarticity is near its square."""
    rv = values["rv"]
    for field in (*variances, *quarticities):
        other = values.get(field)
        if other is None or not (usable := (rv > 0) & (other > 0)).any():
            continue
        power = 2 if field in quarticities else 1
        ratio = float(np.exp(np.median(np.log(other[usable]) - power * np.log(rv[usable]))))
        if not (0.2 < ratio < 50 if power == 2 else 0.1 < ratio < 5):
            yield Notice(
                f"{field}_scale",
                f"{field} is typically {ratio:.3g} times rv{' squared' * (power - 1)}, so it seems "
                "to be on a scale of its own. It was kept; coefficients on it are scaled likewise, "
                "and a jump measure or test that uses it is unreliable.",
            )
