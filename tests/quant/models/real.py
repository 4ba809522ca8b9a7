"""Real series, read by the product's own code."""

from functools import cache

from benchmarks.accuracy.series import LONG
from tests.quant.models.histories import EVERY_MODEL
from tests.real_data import FOLDER, real_file
from volcast.tickers.gathering import gather_history

LONG_SERIES = {series.name: series for series in LONG}


@cache
def real_history(name):
    series = LONG_SERIES[name]
    real_file(series.file)
    models = EVERY_MODEL if name == "SPX_15min" else []
    return gather_history(series.read(FOLDER), models)
