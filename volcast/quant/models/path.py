"""A model's forecasts over consecutive origins."""

from dataclasses import dataclass

from volcast.quant.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class ForecastPath:
    """Row i is what would have been served at the close of session ``origins[i]``."""

    origins: range
    variance: Floats
    """Mean daily variance over the next h sessions; NaN where none could be served."""
    guarded: Flags
    rows: Integers
    """Rows fitted; for an average, the past errors behind its weights."""
    terms: tuple[str, ...] = ()
    coefficients: Floats | None = None
    dropped: Flags | None = None
    members: tuple[str, ...] = ()
    weights: Floats | None = None
