"""Splits put back at random into real adjusted daily bars, and the real gaps beside them.

``python -m benchmarks.splits FOLDER [--write]``, where the folder has markets/stocks_ohlc.parquet.
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import volcast
from benchmarks.pages import table, write_tables
from volcast.market.splits import SMALLEST_GAP

RATIOS = (1.5, 2, 3, 4, 5, 7, 10, 20, 1 / 2, 1 / 4, 1 / 5, 1 / 10, 1 / 20)
PRICES = ["open", "high", "low", "close"]
LAYOUTS = {
    "bars with volume": ["date", *PRICES, "volume"],
    "bars": ["date", *PRICES],
    "closes alone": ["date", "close"],
}


def with_splits(bars: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.Series]:
    """The bars as they would have traded with one split of each ratio, and the ratios by row."""
    rows = rng.choice(np.arange(1, len(bars)), len(RATIOS), replace=False)
    ratios = pd.Series(RATIOS, rows)
    shares = ratios.reindex(range(len(bars)), fill_value=1.0).cumprod().to_numpy()
    traded = bars.assign(volume=bars["volume"] * shares)
    traded[PRICES] = bars[PRICES].div(shares, axis=0)
    return traded, ratios


def judge(bars: pd.DataFrame, columns: list[str], seed: int) -> Counter[str]:
    """What became of each split, and of the real gaps on the other days."""
    traded, ratios = with_splits(bars, np.random.default_rng(seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", volcast.VolcastWarning)
        found = volcast.measure(traded[columns], fields=["split_ratio", "doubt"])
    found = found.set_axis(pd.to_datetime(found.index)).reindex(pd.to_datetime(bars["date"]))
    found = found.reset_index(drop=True)
    own, others = found.loc[ratios.index], found.drop(ratios.index)
    right, removed = np.isclose(own["split_ratio"], ratios), own["split_ratio"].notna()
    gaps = np.log(bars["open" if "open" in columns else "close"] / bars["close"].shift())
    return Counter(
        {
            "splits": len(own),
            "found": int(right.sum()),
            "3-for-2 found": int(right[0]),
            "at another ratio": int((removed & ~right).sum()),
            "in doubt": int((~removed & own["doubt"].notna()).sum()),
            "missed": int((~removed & own["doubt"].isna()).sum()),
            "real gaps": int((gaps.drop(ratios.index).abs() > SMALLEST_GAP).sum()),
            "real gaps removed": int(others["split_ratio"].notna().sum()),
        }
    )


def stocks(path: Path, *, scoring: bool) -> list[pd.DataFrame]:
    """Every other name, in alphabetical order. The rest were in view when the odds were set."""
    groups = [bars.reset_index(drop=True) for _, bars in pd.read_parquet(path).groupby("symbol")]
    return groups[int(scoring) :: 2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="put the table into docs/closes.md")
    arguments = parser.parse_args()
    names, rows = stocks(arguments.folder / "markets/stocks_ohlc.parquet", scoring=True), []
    shares = ("found", "at another ratio", "in doubt", "missed")
    for layout, columns in LAYOUTS.items():
        total: Counter[str] = Counter()
        for seed, bars in enumerate(names):
            total.update(judge(bars, columns, seed))
        cells = [f"{total[name] / total['splits']:.1%}" for name in shares]
        real = f"{total['real gaps removed']} of {total['real gaps']}"
        rows.append([layout, *cells, f"{total['3-for-2 found'] / len(names):.0%}", real])
    text = table(["the file has", *shares, "3-for-2 found", "real gaps removed"], rows)
    if arguments.write:
        write_tables("closes.md", {"splits": text})
    else:
        print(text)


if __name__ == "__main__":
    main()
