"""Models as immutable specifications. They hold no data; `Forecaster` runs them."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

from volcast.quant.models.engine import Guard
from volcast.quant.models.history import DEFAULT_OPTIONS
from volcast.quant.models.likelihoods import Distribution
from volcast.quant.models.terms import FIRST_ROW, QUANTITIES, Lags, Quantity, split_term
from volcast.quant.options import MeasureOptions

Loss = Literal["qlike", "mse"]

DEFAULT_WINDOW = 1000
LONGEST_HORIZON = 252
FEWEST_ROWS = 50
FEWEST_SESSIONS_TO_FIT = 100
FEWEST_SESSIONS = 5
_LONGEST_MONTH = 31
# Exponential means stop here, so that a forecast costs the same however long the history is.
MEMORY = 500
# The last session of each stretch of coming ones that ``auto`` fits.
KNOTS = (1, 5, 22, 66, LONGEST_HORIZON)
REACTION_WINDOW = 1000
# A reaction is up to a month old, and its sessions are told and measured by their neighbours.
REACTION_DEPTH = REACTION_WINDOW + 60
# How far back a signal of ``auto`` reaches: a return after a halt, under a 22-day median, under
# means of 60 and 300 sessions.
AUTO_DEPTH = REACTION_DEPTH + 400


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Models that differ only in name or label are equal, and share their work."""

    name: str = field(compare=False)
    label: str = field(compare=False)
    target: str = "rv"

    def specification(self) -> dict[str, object]:
        """Every setting, as JSON that ``resolve_model`` turns back into this model."""
        return {"name": self.name, "label": self.label, **self.options()}

    def options(self) -> dict[str, object]:
        """The options that apply to this model, with their values."""
        return {}

    def measure_options(self) -> frozenset[MeasureOptions]:
        """The entries that ``History.measures`` must hold."""
        return frozenset({DEFAULT_OPTIONS})

    def inputs(self) -> set[str]:
        """The measures and uploaded series that it reads, beyond the core measures."""
        return {self.target}

    @abstractmethod
    def fewest_sessions(self, horizon: int, window: int) -> int:
        """The shortest history from which it forecasts."""

    @abstractmethod
    def sessions_needed(self, horizon: int, window: int) -> int | None:
        """The trailing sessions that give the forecast of the whole history; None for all."""


def fewest_rows(horizon: int, window: int) -> int:
    """Targets h days long overlap, so long horizons need more rows to say anything."""
    return min(max(FEWEST_ROWS, horizon), window)


@dataclass(frozen=True, kw_only=True)
class Regression(Model):
    """A linear regression of the target, or of its log, on a constant and ``terms``."""

    terms: tuple[str, ...]
    exogenous: tuple[str, ...] = ()
    measuring: MeasureOptions = field(default=DEFAULT_OPTIONS, compare=False)
    estimator: Literal["ols", "wls"] = "ols"
    lags: Lags = "overlapping"
    guard: Guard = "default"
    in_logs: bool = False
    _felt: MeasureOptions = field(init=False, repr=False)
    """Compared in place of ``measuring``: ``har`` is ``har`` whichever jump test it names."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "_felt", self._felt_options())

    @property
    def regressors(self) -> tuple[str, ...]:
        return (*self.terms, *self.exogenous)

    def quantities(self) -> list[Quantity]:
        """The measured quantities behind its terms."""
        names = dict.fromkeys(split_term(term)[0] for term in self.terms)
        return [QUANTITIES[name] for name in names if name in QUANTITIES]

    def options(self) -> dict[str, object]:
        return {
            "terms": list(self.terms),
            "exogenous": list(self.exogenous),
            "target": self.target,
            "lags": self.lags,
            **({} if self.in_logs else {"estimator": self.estimator, "guard": self.guard}),
            **asdict(self.measuring),
        }

    def regressor_options(self) -> MeasureOptions:
        """Its measure options, less those that none of its terms can feel."""
        return self._felt

    def _felt_options(self) -> MeasureOptions:
        if any(each.tested for each in self.quantities()):
            return self.measuring.canonical()
        filtered = self.measuring.periodicity == "all"
        return replace(
            self.measuring if filtered else _with_default_curve(self.measuring),
            jump_test=DEFAULT_OPTIONS.jump_test,
            alpha=DEFAULT_OPTIONS.alpha,
            drift_robust=DEFAULT_OPTIONS.drift_robust,
        ).canonical()

    def measure_options(self) -> frozenset[MeasureOptions]:
        return frozenset({DEFAULT_OPTIONS, self.regressor_options()})

    def inputs(self) -> set[str]:
        measured = (name for each in self.quantities() for name in each.measures)
        return {self.target, *self.exogenous, *measured}

    def fewest_sessions(self, horizon: int, window: int) -> int:
        return max(FEWEST_SESSIONS_TO_FIT, FIRST_ROW + horizon + fewest_rows(horizon, window))

    def sessions_needed(self, horizon: int, window: int) -> int:
        return max(FEWEST_SESSIONS_TO_FIT, FIRST_ROW + horizon + window)


def _with_default_curve(options: MeasureOptions) -> MeasureOptions:
    return replace(
        options,
        periodicity=DEFAULT_OPTIONS.periodicity,
        periodicity_window=DEFAULT_OPTIONS.periodicity_window,
    )


@dataclass(frozen=True, kw_only=True)
class Ewma(Model):
    """The exponentially weighted mean of the target."""

    decay: float = 0.94

    def options(self) -> dict[str, object]:
        return {"target": self.target, "decay": self.decay}

    def fewest_sessions(self, horizon: int, window: int) -> int:
        return FEWEST_SESSIONS

    def sessions_needed(self, horizon: int, window: int) -> int:
        return MEMORY


@dataclass(frozen=True, kw_only=True)
class RandomWalk(Model):
    """The mean of the target over the last h sessions."""

    def options(self) -> dict[str, object]:
        return {"target": self.target}

    def fewest_sessions(self, horizon: int, window: int) -> int:
        return max(FEWEST_SESSIONS, horizon)

    def sessions_needed(self, horizon: int, window: int) -> int:
        return MEMORY


@dataclass(frozen=True, kw_only=True)
class Recursive(Model):
    """A variance recursion fitted by likelihood; see `volcast.quant.models.recursive`."""

    kind: str
    distribution: Distribution | None = None
    """Of the returns, for the kinds that offer a choice."""

    def options(self) -> dict[str, object]:
        chosen = {"distribution": self.distribution} if self.distribution else {}
        return {"target": self.target, **chosen}

    def fewest_sessions(self, horizon: int, window: int) -> int:
        return FEWEST_SESSIONS_TO_FIT

    def sessions_needed(self, horizon: int, window: int) -> int:
        return max(FEWEST_SESSIONS_TO_FIT, window) + _LONGEST_MONTH


@dataclass(frozen=True, kw_only=True)
class Average(Model):
    """A weighted mean of other models' forecasts."""

    weighting: Literal["equal", "mse", "rank", "minvar"]
    members: tuple[Model, ...]
    member_labels: tuple[str, ...]
    """Part of its identity, because results name the members."""
    prune: bool = True
    refresh: int = 22
    loss: Loss = "qlike"

    def options(self) -> dict[str, object]:
        pruning = {"prune": self.prune, "refresh": self.refresh, "loss": self.loss}
        return {
            "members": [member.specification() for member in self.members],
            **({} if self.weighting == "equal" else pruning),
        }

    def measure_options(self) -> frozenset[MeasureOptions]:
        return frozenset().union(*(member.measure_options() for member in self.members))

    def inputs(self) -> set[str]:
        return set().union(*(member.inputs() for member in self.members))

    def fewest_sessions(self, horizon: int, window: int) -> int:
        return max(member.fewest_sessions(horizon, window) for member in self.members)

    def sessions_needed(self, horizon: int, window: int) -> int | None:
        if self.weighting != "equal":
            return None  # the confidence set is refreshed on a count from the first origin
        return max(member.sessions_needed(horizon, window) or 0 for member in self.members)


@dataclass(frozen=True, kw_only=True)
class Auto(Model):
    """The default forecast; see `volcast.quant.models.auto`."""

    exogenous: tuple[str, ...] | None = None
    """Positive uploaded series to read too. None takes those named like an implied volatility."""

    def options(self) -> dict[str, object]:
        return {"exogenous": None if self.exogenous is None else list(self.exogenous)}

    def inputs(self) -> set[str]:
        return set(self.exogenous or ())

    def fewest_sessions(self, horizon: int, window: int) -> int:
        return FEWEST_SESSIONS

    def sessions_needed(self, horizon: int, window: int) -> int:
        return AUTO_DEPTH + min(knot for knot in KNOTS if knot >= horizon) + window
