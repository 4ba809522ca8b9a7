from collections import Counter

from benchmarks.splits import LAYOUTS, judge, stocks
from tests.real_data import real_file


def test_splits_put_back_into_real_stocks_are_found_and_real_gaps_stay():
    total = Counter()
    for seed, bars in enumerate(
        stocks(real_file("markets/stocks_ohlc.parquet"), scoring=True)[::4]
    ):
        total.update(judge(bars, LAYOUTS["bars with volume"], seed))

    assert total["found"] >= 0.95 * total["splits"]
    assert (total["missed"], total["real gaps removed"]) == (0, 0)
    assert total["real gaps"] > 10
