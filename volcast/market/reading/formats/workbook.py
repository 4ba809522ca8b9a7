"""Excel workbooks. Each sheet is written out as CSV, a line a row, and read like any other."""

import csv
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from volcast.errors import InputError
from volcast.market.reading.formats.streams import BLOCK_BYTES, damage_reported, scratch_file
from volcast.market.reading.table import ReadLimits

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
_ROW_OR_BARE_CELL = re.compile(rb"<(?:\w{1,9}:)?(?:(row)[\s>]|c(?![^<>]*\br\s*=)(?:\s[^<>]*)?>)")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    if names & {"xl/workbook.bin", "content.xml", "word/document.xml"}:
        raise InputError(
            "unsupported_format",
            "The file is an office document other than xlsx. Save it as xlsx or CSV.",
        )
    return "xl/workbook.xml" in names


def sheets_as_csv(
    path: Path, archive: zipfile.ZipFile, scratch: Path, limits: ReadLimits
) -> Iterator[tuple[str, Path]]:
    """The sheets that hold anything, each with its name if there are several."""
    with damage_reported("xlsx", RuntimeError):
        _check_size(archive, limits)
    sheets = []
    for name, rows in _sheets(path):
        table = scratch_file(scratch)
        with table.open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        sheets.append((name, table))
    yield from sheets if len(sheets) != 1 else [("", sheets[0][1])]


def _check_size(archive: zipfile.ZipFile, limits: ReadLimits) -> None:
    """A sheet is loaded as a full rectangle, so two far-apart cells could exhaust the memory."""
    limits.enforce("workbook_bytes", sum(entry.file_size for entry in archive.infolist()))
    for entry in archive.infolist():
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("unknown compression")
        with archive.open(entry) as stream:
            limits.enforce("sheet_cells", _span(stream))


def _span(sheet: IO[bytes]) -> int:
    """An upper bound on rows times columns. A cell without an address follows the one before."""
    rows = columns = row_tags = run = longest_run = 0
    tail = b""
    while piece := sheet.read(BLOCK_BYTES):
        text = tail + piece
        if cells := _CELL.findall(text):
            letters, numbers = zip(*cells, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
        for is_row in _ROW_OR_BARE_CELL.findall(text):
            row_tags, run = (row_tags + 1, 0) if is_row else (row_tags, run + 1)
            longest_run = max(longest_run, run)
        tail = piece[-64:]
    return max(rows, row_tags) * max(columns + longest_run, 1)


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[::-1]))


def _sheets(path: Path) -> Iterator[tuple[str, Iterator[list[str]]]]:
    with _faults_reported(), path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
        for about in workbook.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(about.name)
                if sheet.height:
                    yield about.name, _rows(sheet)


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    with _faults_reported():
        for row in sheet.iter_rows():
            yield [_text(value) for value in row]


@contextmanager
def _faults_reported() -> Iterator[None]:
    with damage_reported("xlsx", CalamineError, OverflowError):
        try:
            yield
        except BaseException as error:
            # A panic in the Rust library arrives as a class that cannot be imported.
            if type(error).__name__ == "PanicException":
                raise ValueError(str(error)) from error
            raise


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return str(value).replace("1 day, 0:", "24:")
    return " ".join(str(value).split())
