"""A basket's daily matrices as they are served."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from volcast.baskets.measuring import BasketDay
from volcast.errors import unknown_name
from volcast.quant.arrays import Floats
from volcast.quant.covariance.matrices import correlation, pack, pairs, unpack
from volcast.quant.covariance.sessions import BasketSettings, Estimates, Psd, split_covariance
from volcast.tickers.answers import Document

MATRICES = ("covariance", "continuous", "jump", "correlation", "realized", "two_scale")
DEFAULT_MATRICES = MATRICES[:3]
FACTS = ("date", "status", "status_reason", "coverage", "synchronization", "n_returns", "slow_lag")
FACTS_BY_PAIR = ("date", "status", "cojump_detected")


@dataclass(frozen=True)
class Selection:
    start: date | None = None
    end: date | None = None
    psd: Psd = "clip"
    matrices: Sequence[str] = DEFAULT_MATRICES

    def __post_init__(self) -> None:
        for name in self.matrices:
            if name not in MATRICES:
                raise unknown_name("matrix", name, MATRICES)


def by_session(
    day: BasketDay, estimates: Estimates | None, settings: BasketSettings, selection: Selection
) -> Document:
    """One row, with whole matrices."""
    matrices, flags = _matrices(estimates, settings, selection)
    facts = (*FACTS, "sampling_seconds", "returns", "cojump_detected", "cojumps")
    return {
        **{name: getattr(day, name) for name in facts},
        "flags": flags,
        **{name: None if values is None else values.tolist() for name, values in matrices.items()},
    }


def by_pair(
    day: BasketDay,
    estimates: Estimates | None,
    settings: BasketSettings,
    selection: Selection,
    symbols: Sequence[str],
) -> Iterator[Document]:
    """A row for each pair of members."""
    matrices, _ = _matrices(estimates, settings, selection)
    facts = {name: getattr(day, name) for name in FACTS_BY_PAIR}
    packed = {name: pack(each).tolist() for name, each in matrices.items() if each is not None}
    for entry, (i, j) in enumerate(zip(*pairs(len(symbols)), strict=True)):
        values = {name: packed[name][entry] if packed else None for name in matrices}
        yield {**facts, "ticker_a": symbols[i], "ticker_b": symbols[j], **values}


def _matrices(
    estimates: Estimates | None, settings: BasketSettings, selection: Selection
) -> tuple[dict[str, Floats | None], Sequence[str]]:
    if estimates is None:
        return dict.fromkeys(selection.matrices), ()
    parts = split_covariance(estimates.quadratic(settings), estimates.robust, selection.psd)
    known = {
        **vars(parts),
        "correlation": correlation(parts.covariance),
        "realized": unpack(estimates.realized),
        "two_scale": unpack(estimates.two_scale),
    }
    return {name: known[name] for name in selection.matrices}, parts.flags
