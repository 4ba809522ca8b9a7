"""Commands that upload, list and delete events."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import display
from app.cli.client import DEFAULT_URL, AsJson, DayFirst, Decimal, Encoding, Key, Url, connected
from volcast.errors import InputError

cli = typer.Typer(help="Upload, list and delete events.")

Symbol = Annotated[str | None, typer.Option(help="Those that name it; * for those of all tickers.")]
Kind = Annotated[str | None, typer.Option(help="Such as earnings.")]
Start = Annotated[str | None, typer.Option(help="The first date.")]
End = Annotated[str | None, typer.Option(help="The last date.")]

_COLUMNS = ("id", "symbol", "kind", "date", "time", "timezone", "value", "announced")


@cli.command()
def upload(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    timezone: Annotated[str | None, typer.Option(help="The zone of clock times.")] = None,
    symbol: Annotated[str | None, typer.Option(help="The ticker of rows that name none.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report, and store nothing.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Store a table of events, and wait until their tickers are published again."""
    query = {"timezone": timezone, "symbol": symbol, "dry_run": dry_run, "day_first": day_first}
    query |= {"decimal": decimal, "encoding": encoding}
    with display.progress_bars() as bars, connected(url, key) as service, file.open("rb") as stream:
        task = bars.add_task("Publishing", total=1)
        named = (display.one_line(file.name), stream)
        report = service.send_file(
            "/v1/events", named, query, lambda share: bars.update(task, completed=share)
        )
    _show(report, ("added", "replaced", "unchanged"), as_json=as_json)


@cli.command("list")
def list_events(
    symbol: Symbol = None,
    kind: Kind = None,
    start: Start = None,
    end: End = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print the stored events, by date."""
    filters = {"symbol": symbol, "kind": kind, "start": start, "end": end}
    with connected(url, key) as service:
        events = service.table("/v1/events", filters)["data"]
    if as_json:
        display.show_json(events)
        return
    rows = ([event[name] or "" for name in _COLUMNS] for event in events)
    display.show_table(f"Events: {len(events):,}", _COLUMNS, rows)


@cli.command()
def delete(
    event_id: Annotated[str | None, typer.Argument(metavar="[ID]")] = None,
    symbol: Symbol = None,
    kind: Kind = None,
    start: Start = None,
    end: End = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Delete one event by its id, or all that `list` shows with the same filters."""
    from volcast.client.transport import event_path

    filters = {"symbol": symbol, "kind": kind, "start": start, "end": end}
    if (event_id is None) != any(filters.values()):
        raise InputError(
            "invalid_option", "Give an id, or else --symbol, --kind, --start or --end."
        )
    with connected(url, key) as service:
        report = service.remove(event_path(event_id), filters)
    _show(report, ("deleted",), as_json=as_json)


def _show(report: dict[str, Any], counts: tuple[str, ...], *, as_json: bool) -> None:
    if as_json:
        display.show_json(report)
        return
    changes = ", ".join(f"{report[name]:,} {name}" for name in counts)
    print(f"Events: {changes}. Tickers published again: {len(report['tickers']):,}.")
    display.show_warnings(report["warnings"])
