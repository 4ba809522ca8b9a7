"""The tables in a file, whose container is known by its first bytes."""

import re
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from volcast.errors import InputError
from volcast.market.reading.formats.delimited import DelimitedTable
from volcast.market.reading.formats.json_tables import json_as_csv
from volcast.market.reading.formats.streams import (
    BLOCK_BYTES,
    Bytes,
    as_utf8,
    compression_of,
    damage_reported,
    find_encoding,
    scratch_file,
)
from volcast.market.reading.formats.typed_tables import Frame, MemoryTable, ParquetTable, as_arrow
from volcast.market.reading.formats.workbook import is_workbook, sheets_as_csv
from volcast.market.reading.table import ReadLimits, Table, located

_MOST_LAYERS = 4
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    rb"%PDF": "a PDF document",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format": "a SQLite database",
    rb"DBN[\x01-\x09]": "in Databento's binary encoding",
    rb"7z\xbc\xaf|Rar!|(?s:.{257})ustar": "a 7z, RAR or tar archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)": "a web page or XML, perhaps an error page",
}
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
            if compression_of(head) or head.startswith((b"PK", b"PAR1")):
                yield from self._file_members(self._save(content.pieces()), name, layers)
                return
        if head.startswith(b"PAR1"):
            container = " + ".join((*layers, "parquet"))
            yield Member(name, container, partial(ParquetTable, path, self._limits))
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip_members(path, name, layers)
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
                return as_utf8(readings.enter_context(closing(content.pieces())), encoding)

            tables = list(json_as_csv(pieces, self._scratch, self._limits, self._least_values))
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
            self._files += len(archive.infolist())
            self._limits.enforce("members", self._files)
            if is_workbook(archive):
                for sheet, table in sheets_as_csv(path, archive, self._scratch, self._limits):
                    opener = partial(self._delimited, Bytes(table, self._limits), unit="row")
                    yield Member(_joined(name, sheet), " + ".join((*layers, "xlsx")), opener)
                return
            for entry in archive.infolist():
                if entry.filename and not (entry.is_dir() or _LITTER.search(entry.filename)):
                    inner = _joined(name, entry.filename)
                    with located(inner):
                        saved = self._save(_entry_pieces(archive, entry))
                        yield from self._file_members(saved, inner, (*layers, "zip"))

    def _save(self, pieces: Generator[bytes]) -> Path:
        path = scratch_file(self._scratch)
        with closing(pieces), path.open("wb") as file:
            for piece in pieces:
                self._unpacked += len(piece)
                self._limits.enforce("unpacked_bytes", self._unpacked)
                file.write(piece)
        return path


def _joined(outer: str, inner: str) -> str:
    return "/".join(filter(None, (outer, inner)))


def _entry_pieces(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Generator[bytes]:
    if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods without a bound on memory.
        raise InputError(
            "unsupported_format",
            "The zip has a password or an unusual compression. Pack it again as a plain zip.",
        )
    with damage_reported("zip", NotImplementedError), archive.open(entry) as stream:
        while piece := stream.read(BLOCK_BYTES):
            yield piece


def _check_is_text(head: bytes, text: str) -> None:
    advice = "Send CSV or other delimited text, Parquet, xlsx or JSON, plain, gzipped or zipped."
    for magic, what in _FOREIGN.items():
        if re.match(magic, head):
            raise InputError("unsupported_format", f"The file is {what}. {advice}")
    start = text[:1024]
    if _WRAPPED_JSON.match(start):
        raise InputError("bad_json", "Line 1 is a comment or fence before JSON. Remove it.", line=1)
    if len(_CONTROL.findall(start)) > len(start) / 50 and start.count("\n") < 10:
        raise InputError("binary_file", f"The file is binary, in no known format. {advice}")
