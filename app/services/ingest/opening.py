"""Opening an archived upload."""

from app.jobs.context import JobContext
from app.runtime import limits
from app.store.uploads import Upload
from volcast.market.reading import open_source, select_symbol, split_by_symbol
from volcast.market.source import Source, UploadOptions


def open_file(context: JobContext, upload: Upload) -> Source:
    path = context.runtime.archive.fetch(upload.file_key, context.scratch)
    bounds = limits.read_limits(context.runtime.settings)
    return open_source(path, UploadOptions(**upload.options), context.scratch, bounds)


def open_upload(context: JobContext, upload: Upload, ticker: str) -> Source:
    """The rows of the archived file that belong to ``ticker``."""
    source = open_file(context, upload)
    if upload.symbol is not None:
        return split_by_symbol(source, context.scratch)[upload.symbol]
    return select_symbol(source, ticker, upload.options["symbol"])
