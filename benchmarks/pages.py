"""Writing measured tables into the docs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def write_tables(page: str, tables: Mapping[str, str]) -> None:
    """Each table takes the place of what lies between ``<!-- name -->`` and ``<!-- /name -->``."""
    text = (DOCS / page).read_text()
    for name, content in tables.items():
        start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
        filled = f"{start}{content}\n{end}"
        text, found = re.subn(f"{start}.*?{end}", lambda _, new=filled: new, text, flags=re.DOTALL)
        print(f"{name}\n{content}\n")
        if not found:
            raise SystemExit(f"docs/{page} has no place for the table {name!r}.")
    (DOCS / page).write_text(text)
