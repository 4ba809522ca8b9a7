"""Writes the tables of docs/accuracy.md: ``python -m benchmarks.accuracy DATA_FOLDER``."""

import argparse
import re
from pathlib import Path

from benchmarks.accuracy_auto import auto_tables
from benchmarks.accuracy_papers import harp_table, paper_tables

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds bars/ and daily/, as the page lists them")
    folder = parser.parse_args().folder
    tables = {**auto_tables(folder), **paper_tables(folder), "harp": harp_table()}
    page = PAGE.read_text()
    for name, table in tables.items():
        start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
        page, found = re.subn(f"{start}.*?{end}", f"{start}{table}\n{end}", page, flags=re.DOTALL)
        if not found:
            raise SystemExit(f"{PAGE} has no place for the table {name!r}.")
        print(f"{name}\n{table}\n")
    PAGE.write_text(page)


if __name__ == "__main__":
    main()
