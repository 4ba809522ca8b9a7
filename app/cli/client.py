"""Commands that upload files and read forecasts and evaluations."""

import gc
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import display
from volcast.errors import InputError, VolcastError

if TYPE_CHECKING:
    from volcast.client.transport import Transport

DEFAULT_URL = "http://127.0.0.1:8000"

Url = Annotated[str, typer.Option(envvar="VOLCAST_URL", help="The service's address.")]
Key = Annotated[
    str | None, typer.Option(envvar="VOLCAST_API_KEY", help="An API key, if it needs one.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the service's JSON.")]

_OBJECTS_A_COLLECTION = 500_000
_HINTS = {
    "unreachable": " The address is --url or VOLCAST_URL.",
    **dict.fromkeys(("key_required", "invalid_key"), " Pass it with --key or VOLCAST_API_KEY."),
}
_ABOUT_THE_FILE = (
    *("kind", "calendar", "timezone", "stamp", "bar_seconds", "columns", "date"),
    *("day_first", "decimal", "encoding", "units", "symbol", "sheet"),
    *("holidays", "special_sessions"),
)


def _file_option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="The file (detected if left out)")


Kind = Annotated[str | None, _file_option("trades, quotes, bars or daily.")]
Calendar = Annotated[str | None, _file_option("Such as XNYS, XLON, FX or 24/7.")]
Timezone = Annotated[str | None, _file_option("The zone of stamps that have none.")]
Stamp = Annotated[str | None, _file_option("start or end: which end of a bar is stamped.")]
BarSeconds = Annotated[int | None, _file_option("The length of a bar.")]
Columns = Annotated[str | None, _file_option("field:header pairs, such as time:DT,price:LAST.")]
Date = Annotated[str | None, _file_option("The date of a file with only times of day.")]
DayFirst = Annotated[bool | None, _file_option("How to read 01/02.", "--day-first/--month-first")]
Decimal = Annotated[str | None, _file_option("point or comma.")]
Encoding = Annotated[str | None, _file_option("Such as cp1252.")]
Units = Annotated[str | None, _file_option("decimal or percent, for daily measures.")]
Symbol = Annotated[str | None, _file_option("The one symbol to take from several.")]
Sheet = Annotated[str | None, _file_option("The one sheet, or member of an archive, to read.")]
Holidays = Annotated[str | None, _file_option("Closed days to add: 2027-01-01,2027-02-05.")]
SpecialSessions = Annotated[str | None, _file_option("Sessions to add: 2027-10-29:18:00-19:00.")]
Horizons = Annotated[str, typer.Option(help="Comma-separated, in sessions.")]


def register(cli: typer.Typer) -> None:
    for command in (upload, forecast, evaluate):
        cli.command(rich_help_panel="Use the service")(command)


def upload(
    context: typer.Context,
    ticker: Annotated[str, typer.Argument(help="Or - to split the files by their symbols.")],
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False)],
    mode: Annotated[str, typer.Option(help="merge, or replace all that the ticker had.")] = "merge",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report, and store nothing.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
    kind: Kind = None,
    calendar: Calendar = None,
    timezone: Timezone = None,
    stamp: Stamp = None,
    bar_seconds: BarSeconds = None,
    columns: Columns = None,
    date: Date = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    units: Units = None,
    symbol: Symbol = None,
    sheet: Sheet = None,
    holidays: Holidays = None,
    special_sessions: SpecialSessions = None,
) -> None:
    """Upload files to a ticker, in the order given. The first that fails stops the rest."""
    if ticker == "-" and mode == "replace" and len(files) > 1:
        raise InputError("invalid_option", "With - and --mode replace, give one file at a time.")
    target, results = None if ticker == "-" else ticker, []
    for index, file in enumerate(files):
        # Only the first replaces, or each file would wipe out the one before.
        query = {"mode": "merge" if index else mode, "dry_run": dry_run, **_file_query(context)}
        try:
            with connected(url, key) as service:
                results.append(_send(service, target, query, file, f"[{index + 1}/{len(files)}]"))
        except VolcastError as error:
            raise VolcastError(error.code, f"{file}: {error.detail}") from None
        for report in () if as_json else results[-1].get("uploads", results[-1:]):
            display.show_report(file.name, report)
    if as_json:
        display.show_json(results)
    if failures := [failure for result in results for failure in result.get("failures", ())]:
        names = ", ".join(failure["ticker"] for failure in failures)
        raise VolcastError(failures[0]["code"], f"Not loaded: {names}. {failures[0]['detail']}")


def forecast(
    context: typer.Context,
    ticker: Annotated[str | None, typer.Argument(help="Not needed with --file.")] = None,
    file: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="Forecast from this file, with no server."),
    ] = None,
    events: Annotated[
        list[Path] | None,
        typer.Option(exists=True, dir_okay=False, help="Events for --file. May be repeated."),
    ] = None,
    events_timezone: Annotated[
        str | None, typer.Option(help="Of the events' clock times, if not --timezone.")
    ] = None,
    model: str = "auto",
    horizons: Annotated[
        str | None, typer.Option(help="Comma-separated, in sessions.", show_default="1,5,22,66")
    ] = None,
    until: Annotated[str | None, typer.Option(help="A date, in place of --horizons.")] = None,
    daily: Annotated[bool, typer.Option("--daily", help="Also list each coming session.")] = False,
    as_of: Annotated[str | None, typer.Option(help="Use sessions up to this date.")] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
    kind: Kind = None,
    calendar: Calendar = None,
    timezone: Timezone = None,
    stamp: Stamp = None,
    bar_seconds: BarSeconds = None,
    columns: Columns = None,
    date: Date = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    units: Units = None,
    symbol: Symbol = None,
    sheet: Sheet = None,
    holidays: Holidays = None,
    special_sessions: SpecialSessions = None,
) -> None:
    """Print a ticker's forecast, or one made from a file."""
    about_file = _file_query(context) | ({"events": events} if events else {})
    asked = {"model": model, "horizons": horizons, "as_of": as_of}
    asked |= {"until": until, "daily": "true" if daily else None}
    if file:
        with _seldom_collecting(), display.progress_bars() as bars:
            from app.cli.offline import forecast_from_file

            bars.add_task(f"Reading {display.one_line(file.name)}", total=None)
            report, result = forecast_from_file(file, ticker, about_file, asked, events_timezone)
        if as_json:
            result["upload"] = report
        else:
            display.show_report(file.name, report)
            result["warnings"] = [w for w in result["warnings"] if w not in report["warnings"]]
    elif ticker and not (about_file or events_timezone):
        with connected(url, key) as service:
            result = service.get(_route(ticker, "forecast"), asked)
    else:
        detail = "Give a ticker, or a file with --file. Options about a file need --file."
        detail += " A service takes events by `volcast events upload`." * bool(events)
        raise InputError("invalid_option", detail)
    (display.show_json if as_json else display.show_forecast)(result)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Looking for cycles among the imported modules, now and at exit, is a fifth of a short run."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)


def evaluate(
    ticker: str,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--models",
            "--model",
            help="Comma-separated names or sets, or one model as JSON. May be repeated.",
            show_default="auto,har,log-har",
        ),
    ] = None,
    horizons: Horizons = "1,5,22",
    window: Annotated[
        int | None,
        typer.Option(help="Rows in each rolling regression.", show_default="1000, or what fits"),
    ] = None,
    scheme: Annotated[str, typer.Option(help="rolling or expanding.")] = "rolling",
    benchmark: str = "har",
    loss: Annotated[str, typer.Option(help="qlike or mse, for the tests and ranks.")] = "qlike",
    start: Annotated[str | None, typer.Option(help="The first origin.")] = None,
    end: Annotated[str | None, typer.Option(help="The last origin.")] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Compare models on a ticker, out of sample."""
    body = {
        "models": [model for text in models or ["auto,har,log-har"] for model in _models(text)],
        "horizons": horizons.split(","),
        **{"window": window, "scheme": scheme, "benchmark": benchmark, "loss": loss},
        **{"start": start, "end": end},
    }
    with display.progress_bars() as bars, connected(url, key) as service:
        task = bars.add_task("Evaluating", total=1)
        result = service.run(
            _route(ticker, "evaluations"), body, lambda share: bars.update(task, completed=share)
        )
    (display.show_json if as_json else display.show_evaluation)(result)


@contextmanager
def connected(url: str, key: str | None) -> Iterator["Transport"]:
    from volcast.client.transport import Transport

    try:
        with closing(Transport(url, key)) as transport:
            yield transport
    except VolcastError as error:
        raise VolcastError(error.code, error.detail + _HINTS.get(error.code, "")) from None


def _route(ticker: str, rest: str) -> str:
    from volcast.client.transport import path_of

    return f"{path_of('ticker', ticker)}/{rest}"


def _file_query(context: typer.Context) -> dict[str, Any]:
    given = {name: context.params[name] for name in _ABOUT_THE_FILE}
    return {name: value for name, value in given.items() if value is not None}


def _send(
    service: "Transport", ticker: str | None, query: dict[str, Any], file: Path, position: str
) -> Any:
    name = display.one_line(file.name)
    with display.progress_bars() as bars, file.open("rb") as stream:
        sending = bars.add_task(f"{position} Sending {name}", total=file.stat().st_size)
        working = bars.add_task(f"{position} Processing", total=1)
        return service.upload(
            ticker,
            (name, bars.wrap_file(stream, task_id=sending)),
            query,
            lambda share: bars.update(working, completed=share),
        )


def _models(text: str) -> list[Any]:
    if not text.lstrip().startswith("{"):
        return text.split(",")
    try:
        return [json.loads(text)]
    except json.JSONDecodeError as error:
        raise InputError("invalid_option", f"--models is not valid JSON: {error}.") from None
