"""From each session's returns to its row of daily measures, and what is read from those rows."""

from volcast.quant.jumps.decomposition import decompose_untested
from volcast.quant.measuring.columns import COLUMNS, Column
from volcast.quant.measuring.curves import PeriodicityCurve, periodicity_curve
from volcast.quant.measuring.lookback import lookback
from volcast.quant.measuring.pipeline import LocatedJumps, Measures, measure_sessions
from volcast.quant.measuring.readings import (
    JumpSummary,
    SignaturePoint,
    signature_point,
    summarize_jumps,
)
from volcast.quant.measuring.sessions import SessionReturns
from volcast.quant.measuring.warnings import measure_warnings

__all__ = [
    "COLUMNS",
    "Column",
    "JumpSummary",
    "LocatedJumps",
    "Measures",
    "PeriodicityCurve",
    "SessionReturns",
    "SignaturePoint",
    "decompose_untested",
    "lookback",
    "measure_sessions",
    "measure_warnings",
    "periodicity_curve",
    "signature_point",
    "summarize_jumps",
]
