"""The tables in a file, whose container is known by its first bytes."""

import re
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from volcast.errors import InputError
from volcast.market.reading.formats.archives import Entry, tar_entries, zip_entries
from volcast.market.reading.formats.arrow_ipc import arrow_size, open_arrow
from volcast.market.reading.formats.dbn import dbn_as_csv
from volcast.market.reading.formats.delimited import DelimitedTable
from volcast.market.reading.formats.json_tables import json_as_csv
from volcast.market.reading.formats.streams import (
    Bytes,
    as_utf8,
    compression_of,
    damage_reported,
    find_encoding,
    scratch_file,
    without_padding,
)
from volcast.market.reading.formats.typed_tables import Frame, MemoryTable, ParquetTable, as_arrow
from volcast.market.reading.formats.workbook import sheets_as_csv, workbook_kind
from volcast.market.reading.table import ReadLimits, Table, located

_MOST_LAYERS = 4
_JSON_PADDING = 6 << 20
_FOREIGN = {
    rb"%PDF": "a PDF document",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format": "a SQLite database",
    rb"7z\xbc\xaf|Rar!": "a 7z or RAR archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)": "a web page or XML, perhaps an error page",
    rb"(.*\n)?(\d{9,15}[A-Z]{2}[A-Z .]{15}.{0,4}\d{9}.*\n){2}": "NYSE's fixed-width TAQ",
}
# Containers that are read from a file of their own, not from a stream.
_SEEKING = {
    "parquet": rb"PAR1",
    "arrow": rb"ARROW1|FEA1|\xff\xff\xff\xff",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "xls": rb"\xd0\xcf\x11\xe0",
    "tar": rb"(?s).{257}ustar[\x00 ]",
}
_DBN = re.compile(rb"DBN[\x01-\x09]")
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]"\d-])')
_WRAPPED_JSON = re.compile(r"(```|//|/\*|#).*\n" + _JSON_START.pattern)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LITTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$)")


@dataclass(frozen=True)
class Member:
    """A table that is not opened yet, since a zip or workbook may hold other things too."""

    name: str
    container: str
    open: Callable[[], Table]
    sheet: str = ""


class Unpacker:
    """``delimited`` opens a text, and takes the arguments of `DelimitedTable`.

    JSON records count as rows if they have ``least_values`` dates and numbers.
    """

    def __init__(
        self,
        encoding: str | None,
        scratch: Path,
        limits: ReadLimits,
        delimited: Callable[..., Table] = DelimitedTable,
        least_values: int = 2,
    ) -> None:
        self._delimited = delimited
        self._least_values = least_values
        self._encoding = encoding
        self._scratch = scratch
        self._limits = limits
        self._unpacked = 0
        self._files = 0

    def members(self, data: Path | bytes | Frame) -> list[Member]:
        if isinstance(data, bytes):
            path = scratch_file(self._scratch)
            path.write_bytes(data)
            data = path
        if isinstance(data, Path):
            return list(self._file_members(data, "", ()))
        return [Member("", "table", partial(MemoryTable, as_arrow(data), self._limits))]

    def _file_members(self, path: Path, name: str, layers: tuple[str, ...]) -> Iterator[Member]:
        if len(layers) > _MOST_LAYERS:
            raise InputError(
                "too_many_levels",
                f"The file is packed more than the limit of {_MOST_LAYERS} times over. Unpack it.",
            )
        content = Bytes(path, self._limits)
        head = content.head()
        if compression := compression_of(head):
            content, layers = Bytes(path, self._limits, compression), (*layers, compression)
            head = content.head()
        kind = next((kind for kind, magic in _SEEKING.items() if re.match(magic, head)), None)
        container = " + ".join((*layers, kind or "dbn"))
        if compression and (kind or compression_of(head)):
            saved = self._save(content.pieces())
            if kind == "tar":  # its members are counted as they come out
                self._unpacked -= saved.stat().st_size
            yield from self._file_members(saved, name, layers)
        elif kind == "parquet":
            yield Member(name, container, partial(ParquetTable, path, self._limits))
        elif kind == "arrow":
            self._count(size=arrow_size(path, self._limits))
            yield Member(name, container, partial(open_arrow, path, self._limits))
        elif kind == "zip":
            yield from self._zip_members(path, name, layers)
        elif kind == "tar":
            yield from self._entries(tar_entries(path), name, (*layers, kind))
        elif kind == "xls":
            yield from self._sheets(path, name, (*layers, kind))
        elif _DBN.match(head):
            rows = Bytes(self._save(dbn_as_csv(content)), self._limits)
            opener = partial(self._delimited, rows, unit="record", lines_added=1)
            yield Member(name, container, opener)
        else:
            yield from self._text_members(content, head, name, layers)

    def _text_members(
        self, content: Bytes, head: bytes, name: str, layers: tuple[str, ...]
    ) -> Iterator[Member]:
        encoding = find_encoding(head, self._encoding)
        text = head.decode(encoding, errors="replace").lstrip("\ufeff")
        if not _JSON_START.match(text):
            container = " + ".join((*layers, "text"))
            opener = partial(self._open_text, content, encoding, head, text)
            yield Member(name, container, opener)
            return
        with ExitStack() as readings:

            def pieces() -> Iterator[bytes]:
                raw = readings.enter_context(closing(content.pieces()))
                return as_utf8(without_padding(raw, _JSON_PADDING), encoding)

            try:
                tables = list(json_as_csv(pieces, self._scratch, self._limits, self._least_values))
            except InputError as error:
                if error.code != "no_rows":
                    raise
                # Vendors pack notes about the request beside the data.
                yield Member(name, " + ".join((*layers, "json")), partial(_refuse, error))
                return
        for key, table in tables:
            rows = Bytes(table, self._limits)
            opener = partial(self._delimited, rows, unit="record", lines_added=1)
            yield Member(_joined(name, key), " + ".join((*layers, "json")), opener)

    def _open_text(self, content: Bytes, encoding: str, head: bytes, text: str) -> Table:
        _check_is_text(head, text)
        return self._delimited(content, encoding)

    def _zip_members(self, path: Path, name: str, layers: tuple[str, ...]) -> Iterator[Member]:
        with damage_reported("zip or xlsx", NotImplementedError):
            archive = zipfile.ZipFile(path)
        with archive:
            self._limits.enforce("members", self._files + len(archive.infolist()))
            if kind := workbook_kind(archive, self._limits):
                yield from self._sheets(path, name, (*layers, kind))
            else:
                yield from self._entries(zip_entries(archive), name, (*layers, "zip"))

    def _sheets(self, path: Path, name: str, layers: tuple[str, ...]) -> Iterator[Member]:
        """A workbook's only sheet adds nothing to its name."""
        sheets = sheets_as_csv(path, layers[-1], self._scratch, self._limits)
        self._count(len(sheets), sum(table.stat().st_size for _, table in sheets))
        for sheet, table in sheets:
            opener = partial(self._delimited, Bytes(table, self._limits), unit="row")
            inner = _joined(name, sheet) if len(sheets) > 1 else name
            yield Member(inner, " + ".join(layers), opener, sheet)

    def _entries(
        self, entries: Iterator[Entry], name: str, layers: tuple[str, ...]
    ) -> Iterator[Member]:
        for own_name, pieces in entries:
            self._count(files=1)
            if pieces and own_name and not _LITTER.search(own_name):
                inner = _joined(name, own_name)
                with located(inner):
                    yield from self._file_members(self._save(pieces), inner, layers)

    def _count(self, files: int = 0, size: int = 0) -> None:
        self._files, self._unpacked = self._files + files, self._unpacked + size
        self._limits.enforce("members", self._files)
        self._limits.enforce("unpacked_bytes", self._unpacked)

    def _save(self, pieces: Generator[bytes]) -> Path:
        path = scratch_file(self._scratch)
        with closing(pieces), path.open("wb") as file:
            for piece in pieces:
                self._count(size=len(piece))
                file.write(piece)
        return path


def _joined(outer: str, inner: str) -> str:
    return "/".join(filter(None, (outer, inner)))


def _refuse(error: InputError) -> Table:
    raise error


def _check_is_text(head: bytes, text: str) -> None:
    advice = "Send CSV or other delimited text, Parquet, Feather, DBN, a workbook or JSON."
    for magic, what in _FOREIGN.items():
        if re.match(magic, head):
            raise InputError("unsupported_format", f"The file is {what}. {advice}")
    start = text[:1024]
    if _WRAPPED_JSON.match(start):
        raise InputError("bad_json", "Line 1 is a comment or fence before JSON. Remove it.", line=1)
    if len(_CONTROL.findall(start)) > len(start) / 50 and start.count("\n") < 10:
        raise InputError("binary_file", f"The file is binary, in no known format. {advice}")
