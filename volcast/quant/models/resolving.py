"""From what a user asks for to a checked model."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import Any, get_args

from volcast.errors import InputError, unknown_name
from volcast.quant.models.engine import Guard
from volcast.quant.models.likelihoods import Distribution
from volcast.quant.models.registry import MODELS, SETS
from volcast.quant.models.specification import Average, Loss, Model, Regression
from volcast.quant.models.terms import CONSTANT, QUANTITIES, Lags, expand_terms, split_term
from volcast.quant.options import MeasureOptions

Request = str | Mapping[str, object]

MOST_REGRESSORS = 24
MOST_MEMBERS = 100
MOST_MODELS = 200
_LONGEST_NAME = 80
_MEASURE_OPTIONS = tuple(option.name for option in fields(MeasureOptions))
_PRUNING_OPTIONS = ("prune", "refresh", "loss")


def resolve_model(request: Request) -> Model:
    """The model for a name, or for ``{name, label, ...options}``."""
    name, options = _name_and_options(request)
    if name in SETS:
        raise InputError(
            "invalid_model",
            f"{name!r} is a set of models and one model is needed here. Name one of its members.",
        )
    if name not in MODELS:
        raise unknown_name("model", name, [*MODELS, *SETS])
    return _configured(MODELS[name].model, options) if options else _as_catalogued(name)


@cache
def _as_catalogued(name: str) -> Model:
    return _configured(MODELS[name].model, {})


def resolve_models(requests: Iterable[Request]) -> list[Model]:
    """The models for a list of requests. Sets are expanded; a model that they share comes once.

    Where a paper's choices have changed a model whose name another model in the list has too, its
    label gains the set's name, as in ``har[jump-tests]``.
    """
    listed: list[tuple[Model, str | None]] = []
    for request in requests:
        name, options = _name_and_options(request)
        if name in SETS:
            listed += [(model, name) for model in _set_members(name, options)]
        else:
            listed.append((resolve_model(request), None))
        if len({model.label for model, _ in listed}) > MOST_MODELS:
            raise InputError("too_many_models", f"Ask for at most {MOST_MODELS} models at once.")
    if not listed:
        raise InputError("invalid_model", "The list of models is empty. Name at least one.")
    holders = Counter(label for label, _ in {(model.label, model) for model, _ in listed})
    models: dict[str, Model] = {}
    named: set[str] = set()
    for given, source in listed:
        model = _apart(given, source) if source and holders[given.label] > 1 else given
        if models.setdefault(model.label, model) != model or (not source and model.label in named):
            raise InputError(
                "duplicate_label",
                f"Two models are labelled {model.label!r}. Give each a label of its own.",
            )
        if not source:
            named.add(model.label)
    return list(models.values())


def is_set(request: Request) -> bool:
    return _name_and_options(request)[0] in SETS


def study_choices(requests: Sequence[Request]) -> Mapping[str, object]:
    """The settings of a study that consists of one set. Beside any model but ``har``, none."""
    requests = [request for request in requests if request != "har"]
    if len(requests) != 1 or not is_set(requests[0]):
        return {}
    name, options = _name_and_options(requests[0])
    choices = dict(SETS[name].study)
    if "sampling" in choices and options.keys() & {"sampling", "sampling_seconds", "noise_robust"}:
        choices["sampling"] = options.get("sampling", "calendar")
    return choices


def _apart(model: Model, source: str) -> Model:
    own = [each for each in SETS[source].models if each.label == model.label]
    if model.label not in MODELS or own == [MODELS[model.label].model]:
        return model
    return replace(model, label=f"{model.label}[{source.removeprefix('set:')}]")


def _name_and_options(request: object) -> tuple[str, dict[str, Any]]:
    if isinstance(request, str):
        return request.strip().lower(), {}
    if not isinstance(request, Mapping):
        raise InputError(
            "invalid_model", "A model is a name, or an object with a name and options."
        )
    options = {str(key): value for key, value in request.items() if value is not None}
    name = options.pop("name", "custom" if "terms" in options else None)
    if not isinstance(name, str):
        raise InputError("invalid_model", 'A model needs a name, as in {"name": "har"}.')
    if name == "custom" and "terms" in options:
        return "har", {"label": name, **options}
    return name.strip().lower(), options


def _set_members(name: str, options: dict[str, Any]) -> list[Model]:
    """A set's options go to each of its regressions, those inside averages included."""
    chosen = SETS[name]
    pruning = _PRUNING_OPTIONS if any(isinstance(each, Average) for each in chosen.models) else ()
    accepted = [*_MEASURE_OPTIONS, "estimator", "lags", "guard", "target", *pruning]
    _refuse_others(name, options, accepted)

    def configure(model: Model) -> Model:
        own = options.keys() & model.options().keys() - {chosen.varies}
        model = _configured(model, {option: options[option] for option in own})
        if not isinstance(model, Average):
            return model
        members = tuple(configure(member) for member in model.members)
        return replace(model, members=members, target=members[0].target)

    return [configure(model) for model in chosen.build(options)]


def _refuse_others(name: str, options: Iterable[str], accepted: Sequence[str]) -> None:
    for option in options:
        if option in accepted:
            continue
        if option not in _CHECKS and option not in _MEASURE_OPTIONS:
            raise unknown_name("option", option, accepted)
        raise InputError(
            "option_not_applicable",
            f"The option {option!r} does not apply to {name!r}, which takes: "
            f"{', '.join(accepted)}.",
        )


def _configured(model: Model, options: dict[str, Any]) -> Model:
    _refuse_others(model.name, options, ["label", *model.options()])
    changes = {key: _CHECKS[key](key, value) for key, value in options.items() if key in _CHECKS}
    model = replace(model, **changes)
    if isinstance(model, Average):
        return _checked_average(model)
    if isinstance(model, Regression):
        measuring = {key: options[key] for key in _MEASURE_OPTIONS if key in options}
        terms = expand_terms(model.terms, (*model.exogenous, model.target))
        return _checked_regression(
            replace(model, terms=terms, measuring=model.measuring.with_changes(measuring))
        )
    return model


def _checked_regression(model: Regression) -> Regression:
    name, count = Counter((CONSTANT, *model.regressors)).most_common(1)[0]
    if count > 1:
        raise InputError("invalid_option", f"The term {name!r} appears twice. List it once.")
    if not 1 <= len(model.regressors) <= MOST_REGRESSORS:
        raise InputError(
            "invalid_option",
            f"A regression takes 1 to {MOST_REGRESSORS} terms beside its constant.",
        )
    for term in model.terms if model.in_logs else ():
        quantity = QUANTITIES.get(split_term(term)[0])
        if quantity is not None and quantity.signed:
            raise InputError(
                "invalid_option",
                f"{model.name!r} takes logs, and {term!r} can be negative. Use it with 'har'.",
            )
    return model


def _checked_average(model: Average) -> Average:
    if len({member.target for member in model.members}) > 1:
        raise InputError("invalid_option", "Give all the members of an average the same target.")
    labels = tuple(member.label for member in model.members)
    return replace(model, member_labels=labels, target=model.members[0].target)


def _refusal(option: str, rule: str, value: object) -> InputError:
    return InputError("invalid_option", f"{option} must be {rule}, not {repr(value)[:80]}.")


def _text(option: str, value: object) -> str:
    if not (isinstance(value, str) and value.isprintable() and 0 < len(value) <= _LONGEST_NAME):
        raise _refusal(option, f"printable text of 1 to {_LONGEST_NAME} characters", value)
    return value


def _texts(option: str, value: object) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple) or len(items) > MOST_REGRESSORS + 1:
        raise _refusal(option, f"a list of at most {MOST_REGRESSORS} names", value)
    return tuple(_text(option, item) for item in items)


def _one_of(*choices: str) -> Callable[[str, object], str]:
    def check(option: str, value: object) -> str:
        if value not in choices:
            raise unknown_name(option, str(value), choices)
        return str(value)

    return check


def _members(option: str, value: object) -> tuple[Model, ...]:
    if not isinstance(value, list | tuple):
        raise _refusal(option, "a list of models", value)
    for name, _ in map(_name_and_options, value):
        if name in MODELS and isinstance(MODELS[name].model, Average):
            raise _refusal(option, "models that are not averages", name)
    # A set may hold averages of its own.
    members = tuple(model for model in resolve_models(value) if not isinstance(model, Average))
    if not 2 <= len(members) <= MOST_MEMBERS:
        raise _refusal(option, f"2 to {MOST_MEMBERS} models", len(members))
    return members


def _flag(option: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise _refusal(option, "true or false", value)
    return value


def _refresh(option: str, value: object) -> int:
    if type(value) is not int or not 1 <= value <= 1000:
        raise _refusal(option, "a whole number of origins from 1 to 1000", value)
    return value


def _decay(option: str, value: object) -> float:
    if not isinstance(value, float) or not 0 < value <= 0.99:
        raise _refusal(option, "above 0 and at most 0.99", value)
    return value


_CHECKS: dict[str, Callable[[str, object], Any]] = {
    "label": _text,
    "target": _text,
    "terms": _texts,
    "exogenous": _texts,
    "estimator": _one_of("ols", "wls"),
    "lags": _one_of(*get_args(Lags)),
    "guard": _one_of(*get_args(Guard)),
    "loss": _one_of(*get_args(Loss)),
    "members": _members,
    "prune": _flag,
    "refresh": _refresh,
    "decay": _decay,
    "distribution": _one_of(*get_args(Distribution)),
}
