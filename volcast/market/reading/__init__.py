"""From a file as its vendor saved it, or a table, to batches of rows under canonical column names.

``formats`` finds the raw tables in a file, ``stamps`` and ``layout`` work out from a sample what
their columns mean, and ``sources`` reads the rows by that plan. ``table`` is what they all share.
"""

from dataclasses import replace
from pathlib import Path

from volcast.errors import InputError
from volcast.market.reading.formats import Member, Unpacker
from volcast.market.reading.formats.typed_tables import Frame, as_arrow
from volcast.market.reading.layout import make_plan
from volcast.market.reading.sources import FileSource
from volcast.market.reading.sources.members import date_in_name, implied_symbols
from volcast.market.reading.sources.part import Part
from volcast.market.reading.sources.symbols import select_symbol, split_by_symbol
from volcast.market.reading.stamps import with_joined_stamps
from volcast.market.reading.stamps.time_format import WRITTEN, settle_clock, settle_order
from volcast.market.reading.table import ReadLimits, listed, located, no_rows, quoted
from volcast.market.source import Layout, Source, UploadOptions
from volcast.notices import Notice

__all__ = ["Frame", "ReadLimits", "as_arrow", "open_source", "select_symbol", "split_by_symbol"]

# Faults that mark a member as something else than market data, such as a licence or a summary.
_NOT_A_TABLE = ("empty_file", "no_rows", "no_time_column", "binary_file", "unsupported_format")
_DEFAULT_LIMITS = ReadLimits()


def open_source(
    data: Path | bytes | Frame,
    options: UploadOptions,
    scratch: Path,
    limits: ReadLimits = _DEFAULT_LIMITS,
) -> Source:
    """Work out from its content how a file, a file's bytes or a table in memory is to be read.

    A file and ``scratch``, a folder for unpacked copies that is made on first need, must outlive
    the source. A fault further into the data than the sample is raised by ``batches``.
    """
    members = Unpacker(options.encoding, scratch, limits).members(data)
    parts, notices = _plan_members(members, options)
    parts = _with_symbols(_settled(parts, options))
    _check_alike(parts)
    first = parts[0]
    notices += first.plan.notices
    assumptions = {"container": members[0].container, **first.assumptions()}
    if first.name:
        assumptions["members"] = [part.name for part in parts[:100]]
    if first.plan.timezone_unused:
        cause = (
            "dates are taken as written" if first.wall_clock else "the stamps fix their own zone"
        )
        detail = f"timezone={quoted(options.timezone)} was not used, since {cause}."
        notices.append(Notice("timezone_not_used", detail))
    if options.date and first.plan.time.stamp:
        notices.append(Notice("date_not_used", "date= was not used, since the rows have dates."))
    fields = tuple(f for f in first.plan.fields if all(f in part.plan.fields for part in parts))
    if len(fields) == 1:
        raise InputError(
            "mixed_members", "The tables share no column. Send them as separate files."
        )
    if partial := sorted({f for part in parts for f in part.plan.fields} - set(fields)):
        detail = f"Only some tables in the file have {listed(partial)}, so these were not read."
        notices.append(Notice("columns_not_shared", detail))
    layout = Layout(first.plan.kind, fields, first.wall_clock, assumptions)
    return FileSource(layout, parts, notices, limits)


def _plan_members(members: list[Member], options: UploadOptions) -> tuple[list[Part], list[Notice]]:
    parts: list[Part] = []
    skipped: dict[str, InputError] = {}
    for member in members:
        # With several tables, one date= would pile different days onto one.
        named = date_in_name(member.name)
        day = (named or options.date) if len(members) > 1 else (options.date or named)
        try:
            with located(member.name):
                table = member.open()
                table, sample = with_joined_stamps(table, table.sample())
                plan = make_plan(sample, replace(options, date=day))
            parts.append(Part(member.name, table, plan))
        except InputError as error:
            if error.code not in _NOT_A_TABLE or "line" in error.extra:
                raise
            skipped[member.name] = error
    if not parts:
        raise min(skipped.values(), key=lambda e: e.code != "no_time_column", default=no_rows())
    if not skipped:
        return parts, []
    detail = f"No market data were found in {listed(list(skipped))}; skipped."
    return parts, [Notice("member_skipped", detail)]


def _settled(parts: list[Part], options: UploadOptions) -> list[Part]:
    """Replace the sample's guesses at the order of dates and the form of numeric clocks."""
    dates = {n: s for n, part in enumerate(parts) if (s := part.plan.time.stamp) and s.order}
    clocks = {n: c for n, p in enumerate(parts) if (c := p.plan.time.clock) and c.form != WRITTEN}
    times = [part.plan.time for part in parts]
    if dates:
        order = settle_order([(parts[n].table, c) for n, c in dates.items()], options.day_first)
        for n, column in dates.items():
            times[n] = replace(times[n], stamp=replace(column, order=order))
    if clocks:
        form = settle_clock([(parts[n].table, column) for n, column in clocks.items()])
        for n, column in clocks.items():
            times[n] = replace(times[n], clock=replace(column, form=form))
    return [
        replace(part, plan=replace(part.plan, time=time))
        for part, time in zip(parts, times, strict=True)
    ]


def _with_symbols(parts: list[Part]) -> list[Part]:
    """A table that names no instrument takes the one that its own name implies."""
    if all(part.names_symbols for part in parts):
        return parts
    implied = implied_symbols([part.name for part in parts])
    if not any(implied) and any(part.names_symbols for part in parts):
        implied = [part.name.upper() for part in parts]  # never passes for the named instrument
    return [
        part if part.names_symbols else replace(part, symbol=symbol)
        for part, symbol in zip(parts, implied, strict=True)
    ]


def _check_alike(parts: list[Part]) -> None:
    def described(part: Part) -> str:
        zone = "" if part.plan.kind == "daily" or part.wall_clock else " with zoned stamps"
        return f"{quoted(part.name)} holds {part.plan.kind} data{zone}"

    first = parts[0]
    for part in parts[1:]:
        if (part.plan.kind, part.wall_clock) != (first.plan.kind, first.wall_clock):
            raise InputError(
                "mixed_members",
                f"{described(first)} but {described(part)}. Send them as separate files.",
            )
