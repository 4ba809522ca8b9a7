"""``python -m benchmarks.speed [--write] [NAME ...]``: all comparisons, or those named."""

import argparse
import os
import platform
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.pages import table, write_tables
from benchmarks.speed import daily, evening, ingest, jumps, models, serving, startup
from benchmarks.speed.bench import Bench
from tests.support.servers import Postgres

COMPARISONS = {
    comparison.__name__: comparison
    for comparison in (
        evening.many_symbols,
        *(ingest.upload, ingest.in_process, models.engine, jumps.jump_tests, serving.reads),
        *(daily.one_session, ingest.more_rows, daily.many_tickers, daily.model_sets),
        *(startup.one_file, startup.first_forecast),
    )
}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.processor()}, "
        f"{memory:.0f} GiB, {platform.system()}, Python {platform.python_version()}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(COMPARISONS))
    parser.add_argument("--write", action="store_true", help="rewrite the table in docs/speed.md")
    parser.add_argument("--symbols", type=int, default=500, help="in the file of many_symbols")
    asked = parser.parse_args()
    if set(asked.names) - COMPARISONS.keys() or (asked.names and asked.write):
        parser.error(f"give --write, or any of: {', '.join(COMPARISONS)}")
    print(hardware())
    rows, postgres = [], Postgres()
    try:
        with TemporaryDirectory(prefix="volcast-bench-") as folder:
            bench = Bench(Path(folder), postgres, asked.symbols)
            for name in asked.names or COMPARISONS:
                for row in COMPARISONS[name](bench):
                    print(" | ".join(filter(None, row.cells())), flush=True)
                    rows.append(row.cells())
    finally:
        postgres.close()
    if asked.write:
        header = ("work", "Volcast", "beside", "ratio", "target")
        write_tables("speed.md", {"speed": f"{hardware()}\n\n{table(header, rows)}"})


if __name__ == "__main__":
    main()
