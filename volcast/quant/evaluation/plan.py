"""What an evaluation is asked to do, and the origins that it therefore scores."""

from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date
from typing import Literal, Self, get_args

from volcast.errors import ConflictError, InputError, unknown_name
from volcast.notices import Notice
from volcast.quant.arrays import Timeline
from volcast.quant.models.confidence_set import McsSettings
from volcast.quant.models.forecaster import Scheme, check_window, checked_horizons
from volcast.quant.models.inference import newey_west_lags
from volcast.quant.models.specification import (
    DEFAULT_WINDOW,
    FEWEST_ROWS,
    FEWEST_SESSIONS_TO_FIT,
    Loss,
)
from volcast.quant.models.terms import FIRST_ROW

_ORIGINS_WORTH_SCORING = 100

StudySampling = Literal["calendar", "business", "auto"]
"""The clock of a study's default measures, its target among them. ``auto`` is business time if the
prices are fine enough."""


@dataclass(frozen=True)
class ComparisonPlan:
    """What a ticker's evaluation and a basket's have in common."""

    horizons: tuple[int, ...] = (1, 5, 22, 66)
    window: int = DEFAULT_WINDOW
    _: KW_ONLY
    flexible_window: bool = False
    """Whether the window is only a default, which a short history may shorten."""
    benchmark: str = "har"
    """The label of one of the models; else a model's name, which is run but not listed."""
    start: date | None = None
    end: date | None = None
    """The first and last origins. The last origin's target may reach beyond ``end``."""
    mcs: McsSettings = field(default_factory=McsSettings)
    spa: bool = True
    """Whether to run SPA and StepM, which take the settings of ``mcs``."""
    seed: int = 0
    hac_lags: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizons", checked_horizons(self.horizons))
        check_window(self.window)
        newey_west_lags(1, self.hac_lags)
        if self.seed < 0:
            raise InputError("invalid_option", f"The seed must be 0 or more, not {self.seed}.")
        if self.start and self.end and self.start > self.end:
            raise InputError("invalid_period", f"start {self.start} is after end {self.end}.")

    def fitted_to(self, history: Timeline) -> tuple[Self, list[Notice]]:
        """A flexible window that leaves under 100 origins gives way to one that leaves more."""
        horizon = max(self.horizons)
        stop = min(len(history.between(None, self.end)), len(history) - horizon)
        roomy = stop - (FIRST_ROW + self.window - 1 + horizon) >= _ORIGINS_WORTH_SCORING
        window = _shorter_window(stop, horizon)[1].get("window")
        if roomy or not self.flexible_window or window is None or window >= self.window:
            return self, []
        detail = (
            f"The window is {window} rows, because {len(history)} sessions are too few for the "
            f"usual {self.window} at a horizon of {horizon}. Set window to choose another."
        )
        return replace(self, window=window), [Notice("window_shortened", detail)]

    def origins(
        self, history: Timeline, horizon: int, sessions: int, counted: str = "There are"
    ) -> range:
        """From the first full window to the last complete target, within the period.

        The window must fit in the first ``sessions``; ``counted`` opens the refusal if it does not.
        """
        first = max(FIRST_ROW + self.window - 1 + horizon, FEWEST_SESSIONS_TO_FIT - 1)
        stop = min(sessions, len(history) - horizon)
        if first >= stop:
            needed = first + horizon + 1
            advice, suggestion = _shorter_window(stop, horizon)
            raise ConflictError(
                "insufficient_history",
                f"{counted} {sessions} usable sessions, and a window of {self.window} at a horizon "
                f"of {horizon} needs {needed}. {advice}",
                sessions=sessions,
                needed=needed,
                **suggestion,
            )
        period = history.between(self.start, self.end)
        if origins := range(max(first, period.start), min(period.stop, stop)):
            return origins
        raise ConflictError(
            "no_origins",
            f"At a horizon of {horizon}, origins can be scored from {history.dates[first]} to "
            f"{history.dates[-horizon - 1]}. Choose a period that includes some of them.",
        )


@dataclass(frozen=True, kw_only=True)
class EvaluationPlan(ComparisonPlan):
    """For one ticker."""

    scheme: Scheme = "rolling"
    loss: Loss = "qlike"
    """What Diebold-Mariano and the confidence set compare."""
    pairs: tuple[tuple[str, str], ...] = ()
    """Further Diebold-Mariano tests, each as the labels (model, rival)."""
    sampling: StudySampling = "calendar"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_window(self.window, self.scheme)
        if self.loss not in get_args(Loss):
            raise unknown_name("loss", str(self.loss), get_args(Loss))


def _shorter_window(stop: int, horizon: int) -> tuple[str, dict[str, int]]:
    """Advice for a history whose origins end before ``stop``, and the window that it suggests."""
    longest = stop - FIRST_ROW - horizon
    if longest < FEWEST_ROWS or stop < FEWEST_SESSIONS_TO_FIT:
        return "No window fits: upload more history, or use shorter horizons.", {}
    window = max(longest - max(_ORIGINS_WORTH_SCORING, longest // 3), FEWEST_ROWS) // 10 * 10
    advice = f"Use window={window}; the longest that leaves any origin to score is {longest}."
    return advice, {"window": window}
