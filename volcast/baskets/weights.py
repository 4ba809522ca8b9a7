"""A basket's weights, as the positions of a portfolio."""

from collections.abc import Mapping, Sequence

from volcast.errors import InputError, unknown_name
from volcast.notices import some

Weights = Mapping[str, float] | Sequence[float] | None
"""By ticker, where one left out has none; or in the members' order; or equal."""


def positions(symbols: Sequence[str], weights: Weights) -> dict[str, float]:
    if weights is None:
        return dict.fromkeys(symbols, 1 / len(symbols))
    if isinstance(weights, Mapping):
        for symbol in weights:
            if symbol not in symbols:
                raise unknown_name("member", symbol, symbols)
        weights = [weights.get(symbol, 0.0) for symbol in symbols]
    if len(weights) != len(symbols):
        raise InputError(
            "invalid_weights",
            f"There are {len(weights)} weights for {len(symbols)} members ({some(symbols)}). Give "
            f"one for each, or name them, as in {symbols[0]}:0.6,{symbols[1]}:0.4.",
        )
    if not any(weights):
        raise InputError("invalid_weights", "All the weights are zero. Give at least one position.")
    return dict(zip(symbols, weights, strict=True))
