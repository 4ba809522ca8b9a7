"""Run the whole study: ``python -m benchmarks.jump_study [--write]``.

Prints the tables, or with ``--write`` puts them into docs/simulation-study.md. The exit status is 1
if any figure is outside its band, or the default test breaks a promise.
"""

import argparse
import sys
import time
from pathlib import Path

from benchmarks.jump_study import activity, default, noisy, plain, stochastic
from benchmarks.jump_study.report import summary

PAGE = Path(__file__).resolve().parents[2] / "docs" / "simulation-study.md"
HEADING = "## Tables\n"
STUDIES = (
    default.false_alarms,
    default.power,
    plain.bias,
    plain.size_and_power,
    plain.disturbances,
    plain.two_jumps,
    plain.curve_error,
    plain.periodic_size,
    activity.sfa,
    activity.index,
    noisy.levels,
    noisy.size_and_power,
    noisy.abd_cases,
    stochastic.volatility_models,
    stochastic.bu_tables,
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help=f"update {PAGE.name}")
    write = parser.parse_args().write
    tables = [study() for study in STUDIES]
    misses = [miss for table in tables for miss in table.misses()]
    verdict = summary(tables)
    text = "\n".join([HEADING, verdict, *(table.markdown() for table in tables)])
    if write:
        PAGE.write_text(PAGE.read_text("utf-8").partition(HEADING)[0] + text, "utf-8")
    else:
        print(text)
    print(*misses, f"{verdict}CPU time: {time.process_time():.0f} s", sep="\n", file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
