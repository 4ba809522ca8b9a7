"""Every named model and model set, as data, and the catalogue that describes them to users."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

from volcast.errors import InputError
from volcast.quant.models.recursive import KINDS
from volcast.quant.models.specification import (
    Auto,
    Average,
    Ewma,
    Model,
    RandomWalk,
    Recursive,
    Regression,
)
from volcast.quant.models.terms import expand_terms
from volcast.quant.options import MeasureOptions


@dataclass(frozen=True)
class Entry:
    model: Model
    source: str
    description: str


@dataclass(frozen=True)
class ModelSet:
    """One paper's comparison."""

    build: Callable[[Mapping[str, Any]], tuple[Model, ...]]
    """From the options given to the set."""
    source: str
    description: str
    varies: str | None = None
    """The option by which its models differ. ``build`` reads it, and it is not passed on."""
    study: Mapping[str, object] = field(default_factory=dict)
    """The paper's choices that are settings of a whole fit or evaluation."""

    @property
    def models(self) -> tuple[Model, ...]:
        return self.build({})


_CORSI = "Corsi (2009)"
_ABD = "Andersen, Bollerslev and Diebold (2007)"
_BPQ = "Bollerslev, Patton and Quaedvlieg (2016)"
_HARP = "Dumitru, Hizmeri and Izzeldin"
_BU = "Bu, Hizmeri, Izzeldin, Murphy and Tsionas"
_LIAO = "Liao, Evans and Gilder"
_PS = "Patton and Sheppard (2015)"

_BNS = MeasureOptions(jump_test="bns", alpha=0.01, periodicity="none")
_ABD_TEST = MeasureOptions(jump_test="abd", alpha=0.05, periodicity="none")
_ABD_LM = MeasureOptions(jump_test="abd-lm")
_FILTERED = MeasureOptions(periodicity="all")
_FILTERED_BNS = replace(_BNS, periodicity="all")
_SEMIVARIANCE: dict[str, Any] = {"estimator": "wls", "lags": "disjoint"}


def _regressions(source: str, rows: Mapping[str, tuple[str, str]], **defaults: Any) -> list[Entry]:
    return [
        Entry(
            Regression(name=name, label=name, terms=expand_terms(terms.split()), **defaults),
            source,
            description,
        )
        for name, (terms, description) in rows.items()
    ]


_BU_ROWS = {
    "har-cj-pos": ("c_dwm j_pos_dwm", "Continuous part and upward jumps."),
    "har-cj-neg": ("c_dwm j_neg_dwm", "Continuous part and downward jumps."),
    "har-cfj": ("c_dwm fj_dwm", "Continuous part and finite-activity jumps."),
    "har-cfj-pos": ("c_dwm fj_pos_dwm", "Continuous part and upward finite-activity jumps."),
    "har-cfj-neg": ("c_dwm fj_neg_dwm", "Continuous part and downward finite-activity jumps."),
    "har-cij": ("c_dwm ij_dwm", "Continuous part and infinite-activity jumps."),
    "har-cij-pos": ("c_dwm ij_pos_dwm", "Continuous part and upward infinite-activity jumps."),
    "har-cij-neg": ("c_dwm ij_neg_dwm", "Continuous part and downward infinite-activity jumps."),
}
_LIAO_ROWS = {
    "har-cd": ("c_d rv_w rv_m", "HAR without the latest day's jump."),
    "har-cd-j": ("c_d rv_w rv_m j_d", "har-cd and the day's jump."),
    "har-cd-signed": ("c_d rv_w rv_m js_d", "har-cd and the day's signed jump."),
    "har-cd-split": ("c_d rv_w rv_m j_pos_d j_neg_d", "har-cd and the day's jump by sign."),
    "har-c-j": ("c_dwm j_d", "Continuous part and the day's jump."),
    "har-c-signed": ("c_dwm js_d", "Continuous part and the day's signed jump."),
    "har-c-split": ("c_dwm j_pos_d j_neg_d", "Continuous part and the day's jump by sign."),
    "har-cj-signed": ("c_dwm js_dwm", "Continuous part and signed jumps."),
    "har-cj-split": ("c_dwm j_pos_dwm j_neg_dwm", "Continuous part and jumps by sign."),
}
_PS_ROWS = {
    "shar": ("rs_pos_d rs_neg_d rv_w rv_m", "HAR with the day split into semivariances."),
    "shar-neg": ("rs_neg_d rv_w rv_m", "HAR with the day's negative semivariance alone."),
    "shar-full": ("rs_pos_dwm rs_neg_dwm", "Both semivariances at every span."),
    "har-gjr": ("rv_dwm rv_down_d", "HAR and the day's RV if its return was negative."),
    "shar-gjr": (
        "rs_pos_d rs_neg_d rv_w rv_m rv_down_d",
        "shar and the day's RV if its return was negative.",
    ),
    "har-bv": ("bv_d rv_w rv_m", "HAR with bipower variation for the day."),
    "har-dj": ("bv_d dj_d rv_w rv_m", "har-bv and the difference of the semivariances."),
    "har-dj-split": ("bv_d dj_pos_d dj_neg_d rv_w rv_m", "har-dj with that difference by sign."),
}
_ABD_ROWS = {
    "har-j": ("rv_dwm j_d", "HAR and the day's jump."),
    "har-cj": ("c_dwm j_dwm", "Continuous part and jumps at every span."),
}
_HARP_ROWS = {
    "harp": ("rv_dwm", "har on returns freed of their intraday pattern."),
    "harp-q": ("rv_dwm rvq_d", "harq on returns freed of their intraday pattern."),
}
_HARP_JUMP_ROWS = {
    "harp-j": ("rv_dwm j_d", "har-j on returns freed of their intraday pattern."),
    "harp-cj": ("c_dwm j_dwm", "har-cj on returns freed of their intraday pattern."),
}
_REGRESSIONS = [
    *_regressions(_CORSI, {"har": ("rv_dwm", "Daily, weekly and monthly realized variance.")}),
    *_regressions(_CORSI, {"log-har": ("rv_dwm", "HAR in logs.")}, in_logs=True),
    *_regressions(_ABD, _ABD_ROWS, measuring=_BNS),
    *_regressions(_BPQ, {"harq": ("rv_dwm rvq_d", "HAR that trusts a noisy day less.")}),
    *_regressions(_HARP, _HARP_ROWS, measuring=_FILTERED),
    *_regressions(_HARP, _HARP_JUMP_ROWS, measuring=_FILTERED_BNS),
    *_regressions(_BU, _BU_ROWS, measuring=_ABD_TEST),
    *_regressions(_LIAO, _LIAO_ROWS, measuring=_ABD_LM),
    *_regressions(_PS, _PS_ROWS, **_SEMIVARIANCE),
]
_BY_NAME = {entry.model.name: entry.model for entry in _REGRESSIONS}


def _named(*names: str) -> tuple[Model, ...]:
    return tuple(_BY_NAME[name] for name in names)


def _changed(name: str, **changes: Any) -> Model:
    return replace(_BY_NAME[name], **changes)


def _variant(name: str, tag: str, **changes: Any) -> Model:
    return _changed(name, label=f"{name}[{tag}]", **changes)


_BU_NINE = (_variant("har-cj", "abd 5%", measuring=_ABD_TEST), *_named(*_BU_ROWS))


def _average(weighting: Literal["equal", "mse", "rank", "minvar"], description: str) -> Entry:
    name, labels = f"avg-{weighting}", tuple(member.label for member in _BU_NINE)
    model = Average(
        name=name, label=name, weighting=weighting, members=_BU_NINE, member_labels=labels
    )
    return Entry(model, _BU, description)


_AVERAGES = [
    _average("equal", "The plain mean of the members."),
    _average("mse", "Members in the confidence set, weighted by 1 / past MSE."),
    _average("rank", "Members in the confidence set, weighted by 1 / rank of past MSE."),
    _average("minvar", "Members in the confidence set, weighted for the least past error."),
]


def _recursive(name: str, source: str, description: str, **defaults: Any) -> Entry:
    return Entry(Recursive(name=name, label=name, kind=name, **defaults), source, description)


_OTHERS = [
    _recursive("garch", "Bollerslev (1986)", "GARCH(1,1) on daily returns.", distribution="normal"),
    _recursive(
        "gjr-garch",
        "Glosten, Jagannathan and Runkle (1993)",
        "GARCH in which a fall counts for more than a rise.",
        distribution="normal",
    ),
    _recursive("heavy", "Shephard and Sheppard (2010)", "GARCH driven by realized variance."),
    _recursive(
        "realized-garch",
        "Hansen, Huang and Shek (2012)",
        "Returns and realized variance in one model, in logs.",
    ),
    _recursive("mem", "Engle and Gallo (2006)", "The asymmetric multiplicative error model."),
    Entry(Ewma(name="ewma", label="ewma"), "baseline", "An exponentially weighted mean."),
    Entry(RandomWalk(name="random-walk", label="random-walk"), "baseline", "The recent mean."),
]
_AUTO = Entry(
    Auto(name="auto", label="auto"),
    "Volcast",
    "The default forecast. It uses whatever measures the ticker has.",
)
MODELS = {entry.model.name: entry for entry in (_AUTO, *_REGRESSIONS, *_OTHERS, *_AVERAGES)}

_LIAO_TESTS = ("abd-lm", "bns-staggered", "bns-sequential", "med", "min", "asj", "jo", "abd", "lm")
_NOT_PREAVERAGED = ("bns-sequential", "lm")


def _jump_activity(_: Mapping[str, Any]) -> tuple[Model, ...]:
    equal, *pruned = (cast("Average", entry.model) for entry in _AVERAGES)
    return (*_named("har"), *_BU_NINE, equal, *(replace(each, loss="mse") for each in pruned))


def _jump_tests(options: Mapping[str, Any]) -> tuple[Model, ...]:
    """Each model under each test. Under the first test, the paper's own models keep their names."""
    lacking = _NOT_PREAVERAGED if options.get("noise_robust") else ()
    usual = [test for test in _LIAO_TESTS if test not in lacking]
    tests = [options["jump_test"]] if "jump_test" in options else usual
    models = [_changed("har", guard="mean")]
    for test in tests:
        choices = {"measuring": MeasureOptions(jump_test=test), "guard": "mean"}
        models += [
            _changed(name, **choices) if test == tests[0] else _variant(name, test, **choices)
            for name in _LIAO_ROWS
        ]
        models.append(_variant("har-cj", test, **choices))
    return tuple(models)


def _periodicity(options: Mapping[str, Any]) -> tuple[Model, ...]:
    if (choice := options.get("periodicity", "none")) == "all":
        raise InputError(
            "conflicting_options",
            "periodicity=all would make each baseline its filtered twin. Give none or test.",
        )
    tested = replace(_BNS, periodicity=choice)
    baselines = (_changed(name, measuring=tested) for name in _ABD_ROWS)
    return (*_named("har"), *baselines, *_named("harq", "harp", "harp-j", "harp-cj", "harp-q"))


def _semivariance(_: Mapping[str, Any]) -> tuple[Model, ...]:
    weighted = _variant("har", "wls", guard="floor", **_SEMIVARIANCE)
    return (*_named("har"), weighted, *(_changed(name, guard="floor") for name in _PS_ROWS))


SETS = {
    "set:jump-activity": ModelSet(
        _jump_activity,
        _BU,
        "Do jumps help once split by sign and by activity, and does averaging?",
    ),
    "set:jump-tests": ModelSet(
        _jump_tests,
        _LIAO,
        "Which jump terms help, and does the choice of jump test matter?",
        varies="jump_test",
    ),
    "set:periodicity": ModelSet(
        _periodicity,
        _HARP,
        "Does filtering out the intraday pattern help?",
        varies="periodicity",
        study={"full_sample_curve": True},
    ),
    "set:semivariance": ModelSet(
        _semivariance,
        _PS,
        "Do falls predict more volatility than rises?",
        study={"sampling": "auto"},
    ),
}


@dataclass(frozen=True)
class CatalogueEntry:
    name: str
    kind: str
    """``regression``, ``recursive``, ``baseline``, ``average``, ``auto`` or ``set``."""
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
    if isinstance(model, Recursive):
        return "recursive", KINDS[model.kind].equation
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
            names += [name for each in model.quantities() for name in each.measures]
        elif isinstance(model, Recursive) and KINDS[model.kind].needs_returns:
            names.append("return")
        elif isinstance(model, Average):
            names += _needs(*model.members)
    return tuple(dict.fromkeys(names))
