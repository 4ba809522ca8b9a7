"""Runs any model over a history. Backtests and live forecasts both come from here."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, cast, get_args

import numpy as np

from volcast.errors import InputError, unknown_name
from volcast.quant.models.auto import TermStructure
from volcast.quant.models.averaging import average_path
from volcast.quant.models.design import Designs
from volcast.quant.models.history import History
from volcast.quant.models.paths import ForecastPath, baseline_path, regression_path
from volcast.quant.models.recursive import recursive_path
from volcast.quant.models.specification import (
    DEFAULT_WINDOW,
    FEWEST_ROWS,
    LONGEST_HORIZON,
    Auto,
    Average,
    Ewma,
    Model,
    RandomWalk,
    Recursive,
    Regression,
)

Scheme = Literal["rolling", "expanding"]


def checked_horizons(horizons: Iterable[int]) -> tuple[int, ...]:
    """The horizons in the order given, each once."""
    distinct = tuple(dict.fromkeys(horizons))
    if not distinct or not all(1 <= horizon <= LONGEST_HORIZON for horizon in distinct):
        raise InputError(
            "invalid_horizon", f"Give one or more horizons, from 1 to {LONGEST_HORIZON} sessions."
        )
    return distinct


def check_window(window: int, scheme: Scheme = "rolling") -> None:
    if not FEWEST_ROWS <= window <= 100_000:
        raise InputError(
            "invalid_window", f"The window must be {FEWEST_ROWS} to 100000 rows, not {window}."
        )
    if scheme not in get_args(Scheme):
        raise unknown_name("scheme", str(scheme), get_args(Scheme))


def read_by(model: Model, history: History) -> History:
    """The sessions from whose last one ``model`` forecasts."""
    return history.closes if isinstance(model, Auto) else history


class Forecaster:
    """Out-of-sample paths on one history. Keep one for many calls: they share their work."""

    def __init__(
        self, history: History, window: int = DEFAULT_WINDOW, scheme: Scheme = "rolling"
    ) -> None:
        check_window(window, scheme)
        self.designs = Designs(history)
        self.window = window
        self._scheme, self._expanding = scheme, scheme == "expanding"

    def path(self, model: Model, horizon: int, origins: range | None = None) -> ForecastPath:
        """The forecasts as served at consecutive ``origins`` (positions; by default all).

        Raises ``ConflictError`` if the ticker lacks a measure that the model needs.
        """
        checked_horizons([horizon])
        sessions = len(self.designs.history)
        origins = range(sessions) if origins is None else origins
        if origins.step != 1 or not 0 <= origins.start < origins.stop <= sessions:
            raise ValueError(f"origins must be consecutive positions below {sessions}: {origins}")
        if isinstance(model, Auto) and self.designs.history.with_unusable is not None:
            return self._over_closes(model, horizon, origins)
        path = self._run(model, horizon, origins)
        first = model.fewest_sessions(horizon, self.window) - 1
        if origins.start >= first:
            return path
        late = np.arange(origins.start, origins.stop) >= first
        return replace(
            path, variance=np.where(late, path.variance, np.nan), guarded=path.guarded & late
        )

    def term_structure(self, model: Auto) -> TermStructure:
        window = None if self._expanding else self.window
        return self.designs.shared(model, lambda: TermStructure(self.designs, model, window))

    def _over_closes(self, model: Model, horizon: int, origins: range) -> ForecastPath:
        """At used sessions, the forecasts of a model that has read the unusable ones too."""
        history = self.designs.history
        inner = self.designs.shared(
            "closes", lambda: Forecaster(history.closes, self.window, self._scheme)
        )
        rows = history.closes.dates.searchsorted(history.dates[origins.start : origins.stop])
        path = inner.path(model, horizon, range(rows[0], rows[-1] + 1))
        arrays = {k: x[rows - rows[0]] for k, x in vars(path).items() if isinstance(x, np.ndarray)}
        return replace(path, origins=origins, **cast("Any", arrays))

    def _run(self, model: Model, horizon: int, origins: range) -> ForecastPath:
        if isinstance(model, Regression):
            return regression_path(
                self.designs, model, horizon, origins, self.window, self._expanding
            )
        if isinstance(model, Recursive):
            return recursive_path(
                self.designs, model, horizon, origins, self.window, self._expanding
            )
        if isinstance(model, Ewma | RandomWalk):
            return baseline_path(self.designs, model, horizon, origins)
        if isinstance(model, Average):
            members = [self._whole_path(member, horizon, origins.stop) for member in model.members]
            return average_path(self.designs, model, members, horizon, origins, self.window)
        assert isinstance(model, Auto)
        return self.term_structure(model).path(horizon, origins)

    def _whole_path(self, model: Model, horizon: int, stop: int) -> ForecastPath:
        return self.designs.shared(
            ("path", model, horizon, stop), lambda: self.path(model, horizon, range(stop))
        )
