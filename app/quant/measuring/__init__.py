"""From each session's returns to its row of daily measures, and what is read from those rows."""

from app.quant.jumps.decomposition import decompose_untested
from app.quant.measuring.columns import COLUMNS, Column
from app.quant.measuring.curves import PeriodicityCurve, periodicity_curve
from app.quant.measuring.history import lookback
from app.quant.measuring.pipeline import LocatedJumps, Measures, measure_sessions
from app.quant.measuring.sessions import SessionReturns
from app.quant.measuring.signature import SignaturePoint, signature_point
from app.quant.measuring.summary import JumpSummary, summarize_jumps
from app.quant.measuring.warnings import measure_warnings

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
