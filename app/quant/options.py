"""The options under which a session's returns become daily measures."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class MeasureOptions:
    """One way to measure. Equal options give equal numbers, so they key what is stored."""

    sampling_seconds: int | None = None
    """``None`` takes the ticker's own interval."""
    sampling: Literal["calendar", "business"] = "calendar"
    jump_test: str = "abd-lm"
    alpha: float = 0.001
    noise_robust: bool = False
    drift_robust: bool = False
    periodicity: Literal["none", "test", "all"] = "test"
    periodicity_window: int = 252
