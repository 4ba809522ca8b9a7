"""Databento's binary encoding. Its own library writes it out as CSV, to be read like any other."""

import io
from collections.abc import Generator
from contextlib import closing

from volcast.market.reading.formats.streams import Bytes, damage_reported


def dbn_as_csv(content: Bytes) -> Generator[bytes]:
    """Prices are decimal, and a ``symbol`` stands beside an instrument's number if it is known."""
    from databento_dbn import Compression, DBNError, Encoding, Transcoder

    text = io.BytesIO()
    with closing(content.pieces()) as pieces, damage_reported("DBN", DBNError):
        transcoder = Transcoder(text, Encoding("csv"), Compression("none"), pretty_ts=False)
        for piece in pieces:
            transcoder.write(piece)
            transcoder.flush()
            yield text.getvalue()
            text.seek(0)
            text.truncate()
        if transcoder.buffer():
            raise EOFError("the last record is cut short")
