"""The entries of zip and tar archives."""

import io
import tarfile
import zipfile
from collections.abc import Generator, Iterator
from pathlib import Path

from volcast.errors import InputError
from volcast.market.reading.formats.streams import BLOCK_BYTES, damage_reported

Entry = tuple[str, Generator[bytes] | None]
"""A name and the content, which a folder or a link does not have."""


def zip_entries(archive: zipfile.ZipFile) -> Iterator[Entry]:
    for entry in archive.infolist():
        is_file = entry.filename and not entry.is_dir()
        yield entry.filename, _zip_pieces(archive, entry) if is_file else None


def tar_entries(path: Path) -> Iterator[Entry]:
    faults = (tarfile.TarError, RecursionError)
    with _ShortReads(path) as file, damage_reported("tar", *faults):
        archive = tarfile.TarFile(fileobj=file)
        for entry in archive:
            pieces = _tar_pieces(archive, entry) if entry.isreg() else None
            yield entry.name.removeprefix("./"), pieces
        # tarfile takes a cut or damaged header for the end.
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it has no end mark")


def _zip_pieces(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Generator[bytes]:
    if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods without a bound on memory.
        raise InputError(
            "unsupported_format",
            "The zip has a password or an unusual compression. Pack it again as a plain zip.",
        )
    with damage_reported("zip", NotImplementedError), archive.open(entry) as stream:
        while piece := stream.read(BLOCK_BYTES):
            yield piece


def _tar_pieces(archive: tarfile.TarFile, entry: tarfile.TarInfo) -> Generator[bytes]:
    with damage_reported("tar", tarfile.TarError):
        stream = archive.extractfile(entry)
        while stream and (piece := stream.read(BLOCK_BYTES)):
            yield piece


class _ShortReads(io.FileIO):
    """tarfile reads an entry's name whole, however long its header says that it is."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= 2 * BLOCK_BYTES:
            raise ValueError("a header is too long")
        return super().read(size)
