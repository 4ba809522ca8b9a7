"""The vocabulary of regressors: a quantity and a span, as in ``rv_w`` or ``j_neg_d``."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from volcast.errors import unknown_name
from volcast.quant.arrays import Floats
from volcast.quant.models.windows import shifted, trailing_mean

Lags = Literal["overlapping", "disjoint"]

MONTH = 22
FIRST_ROW = MONTH - 1
CONSTANT = "const"

# The newest lag and the number of sessions that each span averages.
_SPANS = {
    "overlapping": {"d": (0, 1), "w": (0, 5), "m": (0, MONTH)},
    "disjoint": {"d": (0, 1), "w": (1, 4), "m": (5, MONTH - 5)},
}


@dataclass(frozen=True)
class Quantity:
    """What a term averages: a daily value computed from the ``measures`` named."""

    measures: tuple[str, ...]
    formula: Callable[..., Floats] = np.asarray
    signed: bool = False

    @property
    def tested(self) -> bool:
        """Whether it depends on the jump test."""
        return self.measures[0].startswith(("jump", "continuous"))


_HALVES = ("rs_pos", "rs_neg")
QUANTITIES = {
    **{name: Quantity((name,)) for name in ("rv", "bv", "medrv", "minrv", "rq", *_HALVES)},
    "c": Quantity(("continuous",)),
    "js": Quantity(("jump_signed",), signed=True),
    **{
        term + half: Quantity((measure + half,), signed=half == "_neg")
        for term, measure in (("j", "jump"), ("fj", "jump_finite"), ("ij", "jump_infinite"))
        for half in ("", "_pos", "_neg")
    },
    "dj": Quantity(_HALVES, np.subtract, signed=True),
    "dj_pos": Quantity(_HALVES, lambda up, down: np.maximum(up - down, 0.0)),
    "dj_neg": Quantity(_HALVES, lambda up, down: np.minimum(up - down, 0.0), signed=True),
    "rvq": Quantity(("rv", "rq"), lambda rv, rq: rv * np.sqrt(rq)),
    "rv_down": Quantity(
        ("rv", "return"), lambda rv, r: np.where(np.isnan(r), np.nan, rv * (r < 0))
    ),
}


def split_term(term: str) -> tuple[str, str]:
    """The name of a term's quantity or uploaded series, and its span."""
    name, _, span = term.rpartition("_")
    return name, span


def expand_terms(terms: Iterable[str], uploaded: Iterable[str] = ()) -> tuple[str, ...]:
    """The terms with each ``x_dwm`` written out. ``uploaded`` series may be used as x too."""
    valid = [
        f"{name}_{span}" for name in (*QUANTITIES, *uploaded) for span in ("d", "w", "m", "dwm")
    ]
    expanded: list[str] = []
    for term in terms:
        if term == CONSTANT:
            continue
        if term not in valid:
            raise unknown_name("term", term, valid)
        name, spans = split_term(term)
        expanded += [f"{name}_{span}" for span in spans]
    return tuple(expanded)


def span_mean(values: Floats, span: str, lags: Lags) -> Floats:
    """The daily value, or the weekly or monthly mean, known at each session's close."""
    newest, length = _SPANS[lags][span]
    return values if length == 1 else shifted(trailing_mean(values, length), newest)


def signed_pairs(terms: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each positive term whose negative twin is there too."""
    twins = [(term, term.replace("_pos_", "_neg_")) for term in terms if "_pos_" in term]
    return [(positive, negative) for positive, negative in twins if negative in terms]
