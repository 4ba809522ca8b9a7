"""Faults that a user can mend. Every layer raises these; the API turns them into problems."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any


class VolcastError(Exception):
    """A fault with a stable ``code`` and a ``detail`` that names the cause and the remedy.

    Keyword arguments become extra members of the problem, such as ``line``.
    """

    def __init__(self, code: str, detail: str, **extra: object) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.extra = extra

    def __reduce__(self) -> tuple[Any, ...]:
        # So that a pool of processes can send it back.
        return type(self), (self.code, self.detail), vars(self)


class InputError(VolcastError):
    """The file or the request is wrong."""


class NotFoundError(VolcastError):
    """The thing named does not exist."""


class ConflictError(VolcastError):
    """The request is sound, but what is stored cannot answer it, as with too little history."""


class UnavailableError(VolcastError):
    """A part of the deployment is down or full; the same request may succeed later."""


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    choices = {choice.lower(): choice for choice in valid}
    matches = get_close_matches(name[:80].lower(), choices, n=1, cutoff=0.5)
    return choices[matches[0]] if matches else None


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The refusal of an unknown name, with the nearest valid one; its code is ``unknown_KIND``."""
    choices = list(dict.fromkeys(valid))
    nearest = nearest_name(name, choices)
    detail = f"Unknown {kind} {name[:80]!r}."
    if nearest:
        detail += f" Did you mean {nearest!r}?"
    if not choices:
        detail += " None is accepted here."
    elif not nearest or len(choices) <= 15:
        detail += f" Valid: {', '.join(choices[:40])}{', ...' if len(choices) > 40 else ''}."
    return InputError(f"unknown_{kind.replace(' ', '_')}", detail)


_CATEGORIES: dict[str, type[VolcastError]] = {
    "input": InputError,
    "not_found": NotFoundError,
    "conflict": ConflictError,
    "unavailable": UnavailableError,
    "internal": VolcastError,
}


def to_record(error: VolcastError) -> dict[str, Any]:
    """The error as JSON, to be kept with a job or a refused forecast."""
    category = next(name for name, kind in _CATEGORIES.items() if isinstance(error, kind))
    return {"category": category, "code": error.code, "detail": error.detail, **error.extra}


def from_record(record: Mapping[str, Any]) -> VolcastError:
    members = dict(record)
    return _CATEGORIES[members.pop("category")](**members)
