"""The manual lists every code of an error or a warning that the source can give, and no other."""

import ast
import re
from collections.abc import Iterator
from fnmatch import filter as matching
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_CODE = re.compile(r"[a-z*][a-z0-9_*]+")
# Python's own errors and those without a code take a sentence, which no code looks like.
_TAKES_A_CODE = re.compile(r"(?!Key)\w+Error|Notice")


def test_every_code_in_the_source_is_in_the_manual():
    found, listed = codes_in_source(), codes_in_manual()
    # One for each way in which the source spells a code.
    assert {"stale", "bad_row", "cancelled", "line_too_long", "partial_sessions"} <= found.keys()
    assert {code: file for code, file in found.items() if not matching(listed, code)} == {}


def test_every_code_in_the_manual_is_in_the_source_and_is_listed_once():
    listed = codes_in_manual()
    given = {code for pattern in codes_in_source() for code in matching(listed, pattern)}
    assert set(listed) - given == {"not_found", "method_not_allowed"}  # named after HTTP's statuses
    assert len(listed) == len(set(listed))


def codes_in_manual() -> list[str]:
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/codes.md").read_text(), re.M)
    return re.findall(r"`(\w+)`", " ".join(first_cells))


@cache
def codes_in_source() -> dict[str, str]:
    """Each code with a file that gives it. A star stands for a part that is filled in."""
    trees = {
        str(path.relative_to(ROOT)): ast.parse(path.read_text())
        for package in ("volcast", "app", "workers")
        for path in sorted((ROOT / package).rglob("*.py"))
    }
    passing_on = {
        node.name: names.index("code")
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        and "code" in (names := [each.arg for each in node.args.args if each.arg != "self"])
    }
    return {
        code: name
        for name, tree in trees.items()
        for node in ast.walk(tree)
        for given in _code_expressions(node, tree, passing_on)
        for code in _spellings(given)
        if _CODE.fullmatch(code)
    }


def _code_expressions(node, module, passing_on) -> Iterator[ast.expr]:
    match node:
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            position = 0 if _TAKES_A_CODE.fullmatch(name) else passing_on.get(name)
            if position is not None:
                yield from node.args[position : position + 1]
            yield from (each.value for each in node.keywords if each.arg == "code")
        case ast.Dict():
            pairs = zip(node.keys, node.values, strict=True)
            yield from (value for key, value in pairs if getattr(key, "value", None) == "code")
        case (
            ast.For(target=ast.Tuple(elts=names), iter=table)
            | ast.Assign(targets=[ast.Tuple(elts=names)], value=table)
        ):
            yield from _in_rows(names, table, module)
        case ast.Assign(targets=[ast.Name(id="code")]):
            yield node.value


def _in_rows(names, table, module) -> Iterator[ast.expr]:
    """The codes in a table, or the constant that it names, whose rows are unpacked to ``code``."""
    titles = [getattr(name, "id", None) for name in names]
    if "code" not in titles:
        return
    named = {node.id for node in ast.walk(table) if isinstance(node, ast.Name)}
    constants = [
        each.value
        for each in module.body
        if isinstance(each, ast.Assign) and getattr(each.targets[0], "id", None) in named
    ]
    for row in (row for each in (table, *constants) for row in ast.walk(each)):
        if isinstance(row, ast.Tuple) and len(row.elts) == len(names):
            yield row.elts[titles.index("code")]


def _spellings(node) -> Iterator[str]:
    match node:
        case ast.Constant(value=str(text)):
            yield text
        case ast.JoinedStr():
            yield "".join(p.value if isinstance(p, ast.Constant) else "*" for p in node.values)
        case ast.IfExp():
            yield from (*_spellings(node.body), *_spellings(node.orelse))
