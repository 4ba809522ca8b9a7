"""The registry, described for users."""

from dataclasses import dataclass

from volcast.quant.models.registry import MODELS, SETS
from volcast.quant.models.specification import Average, Ewma, Model, RandomWalk, Regression


@dataclass(frozen=True)
class CatalogueEntry:
    name: str
    kind: str
    """``regression``, ``baseline``, ``average``, ``auto`` or ``set``."""
    description: str
    equation: str | None
    source: str
    measures: tuple[str, ...]
    """The daily measures that it cannot do without."""
    defaults: dict[str, object]
    """Every option that it takes."""
    members: tuple[str, ...]


def catalogue() -> list[CatalogueEntry]:
    """Every model, then every model set."""
    entries = []
    for name, entry in MODELS.items():
        model = entry.model
        kind, equation = _kind_and_equation(model)
        members = model.member_labels if isinstance(model, Average) else ()
        about = (entry.description, equation, entry.source)
        entries.append(CatalogueEntry(name, kind, *about, _needs(model), model.options(), members))
    for name, chosen in SETS.items():
        labels, needs = tuple(model.label for model in chosen.models), _needs(*chosen.models)
        entries.append(
            CatalogueEntry(name, "set", chosen.description, None, chosen.source, needs, {}, labels)
        )
    return entries


def _kind_and_equation(model: Model) -> tuple[str, str]:
    if isinstance(model, Regression):
        shown = "log({})" if model.in_logs else "{}"
        slopes = (f"b{i} {shown.format(term)}" for i, term in enumerate(model.terms, 1))
        return "regression", f"{shown.format('y')} = const + {' + '.join(slopes)}"
    if isinstance(model, Ewma):
        return "baseline", "y = sum(decay^k rv(t-k)) / sum(decay^k)"
    if isinstance(model, RandomWalk):
        return "baseline", "y = mean of rv(t-h+1..t)"
    if isinstance(model, Average):
        return "average", "y = sum(weight x member's forecast)"
    return "auto", "log(y / level) = b'(variances, returns, calendar), b shrunk to pooled values"


def _needs(*models: Model) -> tuple[str, ...]:
    names = ["rv"]
    for model in models:
        if isinstance(model, Regression):
            names += [name for series in model.series() for name in series.measures]
        elif isinstance(model, Average):
            names += _needs(*model.members)
    return tuple(dict.fromkeys(names))
