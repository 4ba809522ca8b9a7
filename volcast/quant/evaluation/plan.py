"""What an evaluation is asked to do."""

from dataclasses import dataclass, field
from datetime import date
from typing import get_args

from volcast.errors import InputError, unknown_name
from volcast.quant.models.confidence_set import McsSettings
from volcast.quant.models.forecaster import Scheme, check_window, checked_horizons
from volcast.quant.models.inference import newey_west_lags
from volcast.quant.models.specification import DEFAULT_WINDOW, Loss


@dataclass(frozen=True)
class EvaluationPlan:
    horizons: tuple[int, ...] = (1, 5, 22, 66)
    window: int = DEFAULT_WINDOW
    scheme: Scheme = "rolling"
    benchmark: str = "har"
    """The label of one of the models; else a catalogue name, which is run but not listed."""
    start: date | None = None
    end: date | None = None
    """The first and last origins. The last origin's target may reach beyond ``end``."""
    loss: Loss = "qlike"
    """What Diebold-Mariano and the confidence set compare."""
    mcs: McsSettings = field(default_factory=McsSettings)
    seed: int = 0
    hac_lags: int | None = None
    pairs: tuple[tuple[str, str], ...] = ()
    """Further Diebold-Mariano tests, each as the labels (model, rival)."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizons", checked_horizons(self.horizons))
        check_window(self.window, self.scheme)
        newey_west_lags(1, self.hac_lags)
        if self.loss not in get_args(Loss):
            raise unknown_name("loss", str(self.loss), get_args(Loss))
        if self.seed < 0:
            raise InputError("invalid_option", f"The seed must be 0 or more, not {self.seed}.")
        if self.start and self.end and self.start > self.end:
            raise InputError("invalid_period", f"start {self.start} is after end {self.end}.")
