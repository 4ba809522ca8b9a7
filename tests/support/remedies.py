"""Follows the parameters that refusals and warnings suggest, and requires that each helps."""

import re
from dataclasses import fields

from volcast.errors import InputError
from volcast.market.source import UploadOptions

_NAMES = "|".join(["calendar", *(field.name for field in fields(UploadOptions))])
_SETTING = rf"(?:{_NAMES})=[\w/+:,-]*\w"
_SUGGESTED = re.compile(rf"(?<![\w&])({_SETTING}(?:&{_SETTING})*)")
# What the user must fill in, examples, and parameters that a message only quotes.
_NO_SUGGESTION = re.compile(r"HEADER|POSITION|NAME|YYYY")
_QUOTING = re.compile(r"(as in|such as|for example|[lL]eave out|With|\d with) \S+|\S+ was not used")


def suggestions(detail):
    """The sets of parameters that a message offers, in its order."""
    found = _SUGGESTED.findall(_QUOTING.sub("", detail))
    pairs = (each.split("&") for each in found if not _NO_SUGGESTION.search(each))
    return [{k: _typed(v) for k, v in (pair.split("=") for pair in each)} for each in pairs]


def with_remedies_checked(attempt, options, warnings_of, beyond=()):
    """The result of ``attempt(**options)``, once whatever it suggests has been tried.

    ``beyond`` are the parameters that ``attempt`` cannot act on.
    """

    def offered(detail):
        return [changes for changes in suggestions(detail) if not changes.keys() & beyond]

    try:
        result = attempt(**options)
    except InputError as error:
        for changes in offered(error.detail):
            try:
                left = warnings_of(attempt(**options | changes))
            except InputError as again:
                raise AssertionError(f"{error.detail} But with {changes}: {again.detail}") from None
            if changes in suggestions(error.extra.get("suggestion", "")) and _doubts_hours(left):
                raise AssertionError(f"{error.detail} But {changes} leaves a doubt.") from None
        raise
    for warning in warnings_of(result):
        for changes in offered(warning.detail):
            left = warnings_of(attempt(**options | changes))
            assert warning.code not in {each.code for each in left}, (warning.detail, changes)
    return result


def _doubts_hours(warnings):
    return any(warning.code.startswith("possible_wrong") for warning in warnings)


def _typed(value):
    return {"true": True, "false": False}.get(value, int(value) if value.isdigit() else value)
