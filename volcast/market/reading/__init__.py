"""From a file, as its vendor saved it, to batches of rows under canonical column names.

``containers`` finds the tables in a file, ``plan`` works out from a sample what their columns are,
``survey`` settles what the sample cannot, and ``part`` does the bulk reading.
"""

from volcast.market.reading.opening import open_source
from volcast.market.reading.parquet import Frame, as_arrow
from volcast.market.reading.symbols import select_symbol, split_by_symbol
from volcast.market.reading.table import ReadLimits

__all__ = ["Frame", "ReadLimits", "as_arrow", "open_source", "select_symbol", "split_by_symbol"]
