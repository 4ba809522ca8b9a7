"""Workbooks. Each sheet is written out as CSV, a line a row, and read like any other."""

import json
import re
import subprocess
import sys
import zipfile
from dataclasses import asdict
from pathlib import Path
from tempfile import mkdtemp
from typing import IO

from volcast.errors import InputError
from volcast.market.reading.formats import sheets
from volcast.market.reading.formats.streams import BLOCK_BYTES, damage_reported
from volcast.market.reading.table import ReadLimits

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
_ROW_OR_BARE_CELL = re.compile(rb"<(?:\w{1,9}:)?(?:(row)[\s>]|c(?![^<>]*\br\s*=)(?:\s[^<>]*)?>)")
_KINDS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}


def workbook_kind(archive: zipfile.ZipFile, limits: ReadLimits) -> str | None:
    """``xlsx``, ``xlsb`` or ``ods`` if the zip is a workbook, whose size is then checked."""
    names = set(archive.namelist())
    if "word/document.xml" in names:
        raise InputError(
            "unsupported_format", "The file is a Word document. Save its table as CSV."
        )
    kind = next((kind for name, kind in _KINDS.items() if name in names), None)
    if kind:
        limits.enforce("workbook_bytes", sum(entry.file_size for entry in archive.infolist()))
    if kind == "xlsx":
        with damage_reported(kind, RuntimeError):
            _check_cells(archive, limits)
    return kind


def sheets_as_csv(
    path: Path, kind: str, scratch: Path, limits: ReadLimits
) -> list[tuple[str, Path]]:
    """The name and the CSV file of each sheet that holds anything.

    A sheet is loaded as a full rectangle, so two far-apart cells could exhaust the memory. Only
    xlsx shows its span beforehand; the others are loaded by a process whose memory is bounded.
    """
    scratch.mkdir(parents=True, exist_ok=True)
    folder = Path(mkdtemp(dir=scratch))
    if kind == "xlsx":
        found = sheets.write_sheets(path, folder, asdict(limits))
    else:
        limits.enforce("workbook_bytes", path.stat().st_size)
        command = [sys.executable, "-P", sheets.__file__, str(path), str(folder)]
        command.append(json.dumps(asdict(limits)))
        done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode and not re.search(rb"memory alloc|MemoryError", done.stderr):
            raise OSError(f"The workbook's reader failed: {done.stderr[-500:]!r}")
        found = json.loads(done.stdout) if not done.returncode else {"past": "sheet_cells"}
    if limit := found.get("past"):
        limits.enforce(limit, sys.maxsize)
    if "locked" in found:
        raise InputError("unsupported_format", "The workbook has a password. Save it without.")
    with damage_reported(kind):
        if "fault" in found:
            raise ValueError(found["fault"])
    return [(name, folder / str(number)) for number, name in enumerate(found["names"])]


def _check_cells(archive: zipfile.ZipFile, limits: ReadLimits) -> None:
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
