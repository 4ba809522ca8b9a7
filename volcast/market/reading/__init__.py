"""From a file as its vendor saved it, or a table, to batches of rows under canonical column names.

``formats`` finds the raw tables in a file, ``stamps`` and ``layout`` work out from a sample what
their columns mean, and ``sources`` reads the rows by that plan. ``table`` is what they all share.
"""

from dataclasses import replace
from pathlib import Path

from volcast.errors import InputError, unknown_name
from volcast.market.reading.formats import Member, Unpacker
from volcast.market.reading.formats.typed_tables import Frame, as_arrow
from volcast.market.reading.layout import make_plans
from volcast.market.reading.sources import FileSource, shared_fields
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
# Sheets and JSON beside the prices often hold other series, or notes about the request.
_SIDE_TABLE = ("no_price_column", "unknown_column")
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
    parts, notices = _plan_members(_chosen(members, options.sheet), options)
    parts = _with_symbols(_settled(parts, options))
    _check_alike(parts)
    first = parts[0]
    notices += first.plan.notices
    container = next(member.container for member in members if member.name == first.name)
    assumptions = {"container": container, **first.assumptions()}
    if first.name:
        assumptions["members"] = list(dict.fromkeys(part.name for part in parts))[:100]
    if first.plan.timezone_unused:
        cause = (
            "dates are taken as written" if first.wall_clock else "the stamps fix their own zone"
        )
        detail = f"timezone={quoted(options.timezone)} was not used, since {cause}."
        notices.append(Notice("timezone_not_used", detail))
    if options.date and first.plan.time.stamp:
        notices.append(Notice("date_not_used", "date= was not used, since the rows have dates."))
    fields = shared_fields(parts)
    if len(fields) == 1:
        raise InputError("mixed_members", f"The tables share no column. {_one_of(parts)}")
    if partial := _not_shared(parts):
        detail = f"Only some tables in the file have {listed(partial)}, so these were not read."
        detail += f" {_one_of(parts)}"
        notices.append(Notice("columns_not_shared", detail))
    layout = Layout(first.plan.kind, fields, first.wall_clock, assumptions, first.plan.daily_stamp)
    return FileSource(layout, parts, notices, limits)


def _chosen(members: list[Member], sheet: str | None) -> list[Member]:
    """By whole name, by the name of a sheet or file alone, or by position."""
    if sheet is None:
        return members
    wanted = sheet.strip().casefold()
    names = [member.name or member.sheet for member in members]
    for spellings in (names, [name.rpartition("/")[2] for name in names], range(1, len(names) + 1)):
        pairs = zip(members, spellings, strict=True)
        if found := [member for member, name in pairs if str(name).strip().casefold() == wanted]:
            return found
    raise unknown_name("sheet", sheet, filter(None, names))


def _plan_members(members: list[Member], options: UploadOptions) -> tuple[list[Part], list[Notice]]:
    parts: list[Part] = []
    skipped: dict[str, InputError] = {}
    faults: list[InputError] = []
    for member in members:
        # With several tables, one date= would pile different days onto one.
        named = date_in_name(member.name)
        day = (named or options.date) if len(members) > 1 else (options.date or named)
        try:
            with located(member.name):
                table = member.open()
                table, sample = with_joined_stamps(table, table.sample())
                plans = make_plans(sample, replace(options, date=day))
            headed = frozenset(column.symbol.upper() for column in sample if column.symbol)
            parts += [Part(member.name, table, plan, headed=headed) for plan in plans]
        except InputError as error:
            beside = bool(member.sheet) or member.container.endswith("json")
            no_table = error.code in _NOT_A_TABLE and "line" not in error.extra
            if no_table or (beside and error.code in _SIDE_TABLE):
                skipped[member.name] = error
            elif member.sheet:
                faults.append(error)
            else:
                raise
    for fault in faults:
        detail = f"{fault.detail} {_one_of(parts)}" if parts else fault.detail
        raise InputError(fault.code, detail, **fault.extra)
    if not parts:
        telling = (*_SIDE_TABLE, "no_time_column")
        raise min(
            skipped.values(), key=lambda e: (*telling, e.code).index(e.code), default=no_rows()
        )
    if not skipped:
        return parts, []
    detail = f"No market data were found in {listed(list(skipped))}; skipped."
    return parts, [Notice("member_skipped", detail)]


def _not_shared(parts: list[Part]) -> list[str]:
    """The fields that only some of an instrument's tables have."""
    tables: dict[str, list[set[str]]] = {}
    for part in parts:
        for name in part.plan.series:
            tables.setdefault(name or part.symbol, []).append(set(part.plan.fields(name)))
    return sorted({f for own in tables.values() for f in set.union(*own) - set.intersection(*own)})


def _one_of(parts: list[Part]) -> str:
    names = listed(list(dict.fromkeys(part.name for part in parts)))
    return f"To read one table alone, pass sheet=NAME, naming one of {names}."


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
                f"{described(first)} but {described(part)}. {_one_of(parts)}",
            )
