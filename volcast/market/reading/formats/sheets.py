"""Writes a workbook's sheets as CSV. It also runs as a script, so it imports nothing of Volcast."""

import csv
import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

_BYTES_A_CELL = 64


def write_sheets(path: Path, folder: Path, limits: Mapping[str, int]) -> dict[str, Any]:
    """The ``names`` of the files 0, 1, ...; or the limit ``past``, ``locked``, or the ``fault``."""
    names: list[str] = []
    written = 0
    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        if len(workbook.sheets_metadata) > limits["members"]:
            return {"past": "members"}
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if not sheet.height:
                continue
            if (sheet.total_height + 1) * (sheet.total_width + 1) > limits["sheet_cells"]:
                return {"past": "sheet_cells"}
            with (folder / str(len(names))).open("w", -1, "utf-8", "replace", "") as table:
                writer = csv.writer(table, lineterminator="\n")
                for row in sheet.iter_rows():
                    written += writer.writerow([_text(value) for value in row])
                    if written > limits["workbook_bytes"]:
                        return {"past": "workbook_bytes"}
            names.append(about.name)
    except PasswordError:
        return {"locked": True}
    except BaseException as error:
        # A panic in the Rust library arrives as a class that cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, CalamineError | OverflowError | ValueError)):
            raise
        return {"fault": str(error)}
    return {"names": names}


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return str(value).replace("1 day, 0:", "24:")
    return " ".join(str(value).split())


if __name__ == "__main__":
    bounds = json.loads(sys.argv[3])
    with suppress(ImportError, ValueError):  # not every system has such limits
        import resource

        memory = _BYTES_A_CELL * bounds["sheet_cells"] + bounds["workbook_bytes"] + (256 << 20)
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    json.dump(write_sheets(Path(sys.argv[1]), Path(sys.argv[2]), bounds), sys.stdout)
