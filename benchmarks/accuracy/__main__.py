"""Writes the tables of docs/accuracy.md: ``python -m benchmarks.accuracy DATA_FOLDER``."""

import argparse
from pathlib import Path

from benchmarks.accuracy.auto import auto_tables
from benchmarks.accuracy.rivals import rival_table
from benchmarks.pages import write_tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds bars/, daily/ and markets/")
    folder = parser.parse_args().folder
    write_tables("accuracy.md", auto_tables(folder))
    write_tables("accuracy.md", {"rivals": rival_table(folder)})


if __name__ == "__main__":
    main()
