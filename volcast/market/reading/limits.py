"""Bounds on what a file may ask of the reader."""

from dataclasses import dataclass

from volcast.errors import InputError


@dataclass(frozen=True)
class ReadLimits:
    """Each default lies far beyond any real export."""

    line_bytes: int = 1 << 20
    columns: int = 20_000
    json_depth: int = 32
    unpacked_bytes: int = 64 << 30
    """What a compressed file, or all members of an archive together, may unpack to."""
    members: int = 50_000
    """Files in an archive, sheets in a workbook, or arrays in a JSON document."""
    workbook_bytes: int = 512 << 20
    """A workbook's unpacked size. It has limits of its own because a sheet is loaded whole."""
    sheet_cells: int = 15_000_000
    symbols: int = 100_000

    def enforce(self, limit: str, amount: int, **extra: object) -> None:
        """Refuse the file if ``amount`` is over the limit of that name."""
        bound = getattr(self, limit)
        if amount > bound:
            code, message = _REFUSALS[limit]
            raise InputError(code, message.format(f"{bound:,}", **extra), limit=bound, **extra)


_REFUSALS = {
    "line_bytes": (
        "line_too_long",
        "Line {line} is longer than the limit of {} bytes. Send a table with one row a line.",
    ),
    "columns": ("too_many_columns", "The table has more than the limit of {} columns. Split it."),
    "json_depth": (
        "too_many_levels",
        "The JSON nests deeper than the limit of {} levels. Send a list of flat records.",
    ),
    "unpacked_bytes": (
        "unpacked_too_large",
        "The file unpacks to more than the limit of {} bytes. Send it in pieces.",
    ),
    "members": (
        "too_many_members",
        "The file holds more than the limit of {} files, sheets or arrays. Send it in pieces.",
    ),
    "workbook_bytes": (
        "workbook_too_large",
        "The workbook unpacks to more than the limit of {} bytes. Save it as CSV.",
    ),
    "sheet_cells": (
        "sheet_too_large",
        "A sheet spans more than the limit of {} cells. Save it as CSV.",
    ),
    "symbols": (
        "too_many_symbols",
        "The file holds more than the limit of {} symbols. Send it in pieces, or name the right "
        "column with columns=symbol:HEADER.",
    ),
}
