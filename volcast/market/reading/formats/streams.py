"""A file's bytes: unpacked, decoded to UTF-8, cut into blocks of lines, or set aside on disk."""

import bz2
import codecs
import errno
import gzip
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.reading.table import ReadLimits, Tally, quoted
from volcast.market.reading.table.names import is_known

BLOCK_BYTES = 2 << 20
HEAD_BYTES = 1 << 16
_PROBE_BYTES = 1 << 13

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", lambda raw: pa.CompressedInputStream(raw, "zstd")),
}
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DAMAGE = (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def damage_reported(container: str, *also: type[BaseException]) -> Iterator[None]:
    """Turn a library's complaint about the bytes into a refusal."""
    try:
        yield
    except (*_DAMAGE, pa.ArrowException, *also) as error:
        # A full or failing disk is not the file's fault. A seek to a damaged offset is.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise InputError(
            "damaged_file",
            f"The {container} file is truncated or damaged ({quoted(error)}). "
            "Download or export it again.",
        ) from error


def compression_of(head: bytes) -> str | None:
    return next((name for name, (magic, _) in _COMPRESSIONS.items() if re.match(magic, head)), None)


@dataclass(frozen=True)
class Bytes:
    """The content of a file that may be compressed."""

    path: Path
    limits: ReadLimits
    compression: str | None = None

    def pieces(self, tally: Tally | None = None, size: int = BLOCK_BYTES) -> Generator[bytes]:
        """Close this if reading may fail: an error's traceback would keep the file open."""
        length, unpacked = max(self.path.stat().st_size, 1), 0
        with self.path.open("rb") as raw:
            stream = _COMPRESSIONS[self.compression][1](raw) if self.compression else raw
            while True:
                with damage_reported(self.compression or "uploaded"):
                    piece = stream.read(size)
                if not piece:
                    return
                if self.compression:
                    unpacked += len(piece)
                    self.limits.enforce("unpacked_bytes", unpacked)
                if tally:
                    tally.progress = raw.tell() / length
                yield piece

    def head(self) -> bytes:
        return next(self.pieces(size=HEAD_BYTES), b"")


def without_padding(
    pieces: Iterable[bytes], most: int, *, in_lines: bool = False
) -> Iterator[bytes]:
    """Refuse over ``most`` bytes on end that only repeat themselves, before any is parsed.

    Rows of market data differ, if only in their stamps. Such text packs to almost nothing, and
    would keep the slowest paths of the parsers busy for hours. Text ``in_lines`` that has no line
    break is let through, to be refused for its length.
    """
    held: list[bytes] = []
    varied = 0  # a constant column of JSON may be as long as the others
    for piece in pieces:
        held.append(piece)
        start = piece[:_PROBE_BYTES]
        unbroken = in_lines and b"\n" not in piece and b"\r" not in piece
        if unbroken or len(zlib.compress(start, 1)) > len(start) // 40:
            yield from held
            held, varied = [], varied + len(piece)
        elif sum(map(len, held)) > most + min(varied, 4 * most):
            example = quoted(start[:20].decode(errors="replace"))
            raise InputError(
                "no_rows",
                f"Over {most >> 20} MB of the file only repeat {example}, "
                "which are no rows of market data. Check the export.",
            )
    yield from held


def find_encoding(head: bytes, stated: str | None) -> str:
    """A byte-order mark decides; then the user; then the look of the bytes."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if stated:
        return _text_codec(stated)
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits and separators are the same in every legacy code page; only names can differ.
        return max(_CODE_PAGES, key=lambda name: _known_headings(head[:2000], name))
    return "utf-8"


def _known_headings(start: bytes, encoding: str) -> int:
    words = re.findall(r"\w+", start.decode(encoding, errors="replace"))
    return sum(is_known(word) for word in words if len(word) > 1 and not word.isascii())


def _text_codec(name: str) -> str:
    try:
        b"a,\xe9\n".decode(name, errors="replace")
        codec = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(
            "unknown_encoding",
            f"Unknown encoding {quoted(name)}. Use a name such as utf-8, utf-16 or cp1252.",
        ) from None
    return {"utf-16": "utf-16-le", "utf-32": "utf-32-le", "utf-8-sig": "utf-8"}.get(codec, codec)


def as_utf8(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    if encoding == "utf-8":
        for number, piece in enumerate(pieces):
            yield piece if number else piece.removeprefix(codecs.BOM_UTF8)
        return
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    with damage_reported(encoding):
        for piece in pieces:
            yield decoder.decode(piece).encode(errors="replace")
        yield decoder.decode(b"", final=True).encode(errors="replace")


def line_blocks(pieces: Iterable[bytes], limits: ReadLimits) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines ending in LF, each with the number of its first line.

    Only the file's last line can lack its end, and it then comes as a block of its own.
    """
    line, rest, after_return = 1, b"", False
    for piece in pieces:
        text = piece.removeprefix(b"\n") if after_return else piece
        after_return = piece.endswith(b"\r")
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = rest + text
        _check_text(text, line, limits)
        end = row_end(text, len(text))
        block, rest = text[:end], text[end:]
        if block:
            yield line, block
            line += count_line_ends(block)
    if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS tools
        yield line, rest


def count_line_ends(block: bytes) -> int:
    """Several times faster than ``bytes.count``."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def row_end(text: bytes, before: int, start: int = 0) -> int:
    """Where the last whole row ends, stepping back over line breaks inside a quoted cell."""
    last = end = text.rfind(b"\n", start, before) + 1
    if text.find(b'"', start, end) < 0:
        return end
    quotes = text.count(b'"', start, end)
    for _ in range(20):
        if quotes % 2 == 0:
            return end
        previous = text.rfind(b"\n", start, end - 1) + 1
        if not previous:
            break
        quotes, end = quotes - text.count(b'"', previous, end), previous
    return last


def _check_text(text: bytes, first_line: int, limits: ReadLimits) -> None:
    if (position := text.find(b"\0")) >= 0:
        line = first_line + text.count(b"\n", 0, position)
        raise InputError(
            "binary_file",
            f"Line {line} holds binary data, not text. If the file is not damaged, pass encoding=.",
            line=line,
        )
    position = 0
    while len(text) - position > limits.line_bytes:
        end = text.rfind(b"\n", position, position + limits.line_bytes + 1)
        if end < 0:
            line = first_line + text.count(b"\n", 0, position)
            limits.enforce("line_bytes", len(text) - position, line=line)
        position = end + 1


def scratch_file(scratch: Path) -> Path:
    """A new empty file. Names from an upload never become paths."""
    scratch.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(dir=scratch)
    os.close(handle)
    return Path(name)


class Spool:
    """Many sequences of blocks in one scratch file, so that their number costs no file handles."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._spans: dict[Hashable, list[tuple[int, int]]] = {}

    @cached_property
    def _path(self) -> Path:
        return scratch_file(self._scratch)

    def append(self, key: Hashable, block: bytes) -> None:
        with self._path.open("ab") as file:
            self._spans.setdefault(key, []).append((file.tell(), len(block)))
            file.write(block)

    def count(self, key: Hashable) -> int:
        return len(self._spans.get(key, ()))

    def blocks(self, key: Hashable) -> Iterator[bytes]:
        for start, length in self._spans.get(key, ()):
            with self._path.open("rb") as file:
                file.seek(start)
                block = file.read(length)
            yield block
