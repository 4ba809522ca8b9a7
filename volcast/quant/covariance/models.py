"""The covariance models, as immutable specifications."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from volcast.errors import InputError, unknown_name
from volcast.quant.covariance.sessions import Psd
from volcast.quant.models.specification import (
    FEWEST_SESSIONS,
    FEWEST_SESSIONS_TO_FIT,
    MEMORY,
    fewest_rows,
)
from volcast.quant.models.terms import FIRST_ROW

DEFAULT_WINDOW = 500
LONG_SPAN = 252
"""The sessions over which ``auto`` takes the long-run correlation."""

TERMS = {
    "har": ("cov_d", "cov_w", "cov_m"),
    "har-tcj": ("c_d", "c_w", "c_m", "j_d"),
    "har-tcja": ("c_d", "c_w", "c_m", "j_d", "neg_d"),
}
"""The entry-wise regressions of Asai and McAleer (2017)."""
_OPTIONS = {
    "auto": (),
    "har": (),
    "har-tcj": ("psd",),
    "har-tcja": ("psd",),
    "ewma": ("decay",),
    "ewma-returns": ("decay",),
}
_MOST_MODELS = 20
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class CovarianceModel:
    name: str
    label: str
    psd: Psd = "clip"
    decay: float = 0.94

    def specification(self) -> dict[str, Any]:
        """Every setting, as JSON that `resolve_model` turns back into this model."""
        return {key: getattr(self, key) for key in ("name", "label", *_OPTIONS[self.name])}

    def fewest_sessions(self, horizon: int, window: int) -> int:
        if self.name not in TERMS:
            return FEWEST_SESSIONS
        return max(FEWEST_SESSIONS_TO_FIT, FIRST_ROW + horizon + fewest_rows(horizon, window))

    def sessions_needed(self, horizon: int, window: int) -> int:
        """The trailing sessions that give the forecast of the whole history."""
        if self.name in TERMS:
            return max(FEWEST_SESSIONS_TO_FIT, FIRST_ROW + horizon + window)
        return LONG_SPAN + horizon + window if self.name == "auto" else MEMORY


def resolve_model(request: str | Mapping[str, Any]) -> CovarianceModel:
    """The model for a name, or for ``{name, label, ...options}``."""
    given = {"name": request} if isinstance(request, str) else request
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    name = options.pop("name", None)
    if not isinstance(name, str):
        raise InputError("invalid_model", 'A model needs a name, as in {"name": "har"}.')
    name = name.strip().lower()
    if name not in _OPTIONS:
        raise unknown_name("model", name, _OPTIONS)
    for option in options:
        # Any model takes psd; one without a jump part gives the same forecast under both.
        if option not in (valid := ("label", "psd", *_OPTIONS[name])):
            raise unknown_name("option", option, valid)
    model = replace(CovarianceModel(name, name), **options)
    if model.psd not in get_args(Psd):
        raise unknown_name("psd", str(model.psd), get_args(Psd))
    if not (isinstance(model.decay, float) and 0 < model.decay < 1):
        raise InputError("invalid_option", "decay must be a number between 0 and 1.")
    label = model.label
    if not (isinstance(label, str) and label.isprintable() and 0 < len(label) <= _LONGEST_LABEL):
        raise InputError("invalid_option", f"A label is text of 1 to {_LONGEST_LABEL} characters.")
    return model


def resolve_models(requests: Sequence[str | Mapping[str, Any]]) -> list[CovarianceModel]:
    if not 0 < len(requests) <= _MOST_MODELS:
        raise InputError("invalid_model", f"Name from 1 to {_MOST_MODELS} models.")
    models = [resolve_model(request) for request in requests]
    if len({model.label for model in models}) < len(models):
        raise InputError("duplicate_label", "Two models share a label. Give each one of its own.")
    return models
