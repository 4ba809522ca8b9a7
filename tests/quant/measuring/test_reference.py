"""The default row against R's highfrequency package, on real bars."""

import numpy as np
import pandas as pd
import pytest

from tests.quant.days import session
from tests.real_data import real_file
from volcast.quant.measuring import measure_sessions
from volcast.quant.options import MeasureOptions

OPEN_MINUTE = 570


@pytest.mark.parametrize(("name", "bar", "step"), [("SPY_1min", 1, 5), ("SPX_15min", 15, 15)])
def test_the_default_row_matches_the_reference(name, bar, step):
    reference = pd.read_csv(real_file(f"reference/{name}_measures.csv"), index_col="date")
    bars = pd.read_csv(real_file(f"bars/{name}.csv.gz"), parse_dates=["time"])
    ends = (bars["time"].dt.hour * 60 + bars["time"].dt.minute + bar - OPEN_MINUTE).to_numpy()
    opens, closes = bars["open"].to_numpy(), bars["close"].to_numpy()
    rows_of = bars.groupby(bars["time"].dt.normalize()).indices
    sessions = []
    for date, count in reference["n_returns"].items():
        rows = rows_of[pd.Timestamp(date)]
        rows = rows[ends[rows] > 0]
        points = (ends[rows[0]] - bar) // step * step + step * np.arange(1, count + 1)
        known = rows[np.searchsorted(ends[rows], points, "right") - 1]
        returns = np.diff(np.log([opens[rows[0]], *closes[known]]))
        sessions.append(session(returns, interval=60 * step))
    columns = measure_sessions(sessions, MeasureOptions()).columns
    for column in reference:
        np.testing.assert_allclose(columns[column], reference[column], rtol=1e-9, err_msg=column)
