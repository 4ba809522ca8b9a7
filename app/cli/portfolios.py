"""Commands that set a portfolio's positions and read its risk."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import display
from app.cli.client import DEFAULT_URL, AsJson, Decimal, Encoding, Horizons, Key, Url, connected

cli = typer.Typer(help="Set a portfolio's positions, and read its risk.")

Document = Mapping[str, Any]
Positions = Annotated[
    Path, typer.Argument(exists=True, dir_okay=False, help="A table with symbol and value.")
]
Currency = Annotated[str | None, typer.Option(help="Of the values; USD for a new portfolio.")]
Levels = Annotated[str, typer.Option(help="Comma-separated, such as 0.975,0.99.")]
AsOf = Annotated[str | None, typer.Option(help="Use closes up to this date.")]
Start = Annotated[str | None, typer.Option(help="The first date.")]
End = Annotated[str | None, typer.Option(help="The last date.")]

_LARGEST = 10


@cli.command("set")
def define(
    name: str,
    file: Positions,
    currency: Currency = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Create a portfolio or replace its positions, and publish its risk."""
    positions = _read(file, decimal, encoding)
    with connected(url, key) as service:
        view = service.put(_route(name), {"positions": positions, "currency": currency})
    _show({"data": [view], **view} if not as_json else view, _show_portfolios, as_json)


@cli.command("list")
def listing(url: Url = DEFAULT_URL, key: Key = None, as_json: AsJson = False) -> None:
    """List the portfolios."""
    with connected(url, key) as service:
        _show(service.table("/v1/portfolios"), _show_portfolios, as_json)


@cli.command()
def risk(
    name: str,
    horizons: Horizons = "1,10",
    levels: Levels = "0.975,0.99",
    as_of: AsOf = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print value at risk and expected shortfall, and the largest contributors."""
    asked = {"horizons": horizons, "levels": levels, "as_of": as_of}
    with connected(url, key) as service:
        _show(service.get(f"{_route(name)}/risk", asked), _show_risk, as_json)


@cli.command()
def what_if(
    file: Positions,
    currency: Currency = None,
    horizons: Horizons = "1,10",
    levels: Levels = "0.975,0.99",
    as_of: AsOf = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """The same for a file of positions, which are not stored."""
    asked = {"horizons": horizons, "levels": levels, "as_of": as_of, "currency": currency}
    body = {**asked, "positions": _read(file, decimal, encoding)}
    with connected(url, key) as service:
        _show(service.ask("/v1/portfolio-risk", body), _show_risk, as_json)


@cli.command()
def stress(
    name: str,
    start: Start = None,
    end: End = None,
    horizons: Horizons = "1,5,22",
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Put today's positions through a past period, and through the worst ones."""
    asked = {"start": start, "end": end, "horizons": horizons}
    with connected(url, key) as service:
        _show(service.get(f"{_route(name)}/stress", asked), _show_stress, as_json)


@cli.command()
def backtest(
    name: str,
    horizons: Horizons = "1",
    levels: Levels = "0.99",
    start: Start = None,
    end: End = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Test the value at risk of every past close, beside two usual methods."""
    body = {"horizons": horizons, "levels": levels, "start": start, "end": end}
    with display.progress_bars() as bars, connected(url, key) as service:
        task = bars.add_task("Backtesting", total=1)
        path = f"{_route(name)}/risk-backtests"
        found = service.run(path, body, lambda share: bars.update(task, completed=share))
    _show(found, _show_backtest, as_json)


@cli.command()
def delete(name: str, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Delete a portfolio and its risk history."""
    with connected(url, key) as service:
        service.delete(_route(name))


def _route(name: str) -> str:
    from volcast.client.transport import path_of

    return path_of("portfolio", name)


def _read(file: Path, decimal: str | None, encoding: str | None) -> dict[str, float]:
    from volcast.portfolios.positions import read_positions
    from volcast.requests.common import checked
    from volcast.requests.portfolios import PositionsFileOptions
    from volcast.tickers.memory import scratch_folder

    options = checked(PositionsFileOptions, {"decimal": decimal, "encoding": encoding})
    with scratch_folder() as scratch:
        positions, notices = read_positions(file, scratch, options.decimal, options.encoding)
    display.show_warnings(map(vars, notices))
    return positions


def _show(found: Document, as_text: Callable[[Document], None], as_json: bool) -> None:
    if as_json:
        display.show_json(found)
    else:
        as_text(found)
        display.show_warnings(found.get("warnings", ()))


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def _show_portfolios(found: Document) -> None:
    rows = (
        (
            *(each["portfolio"], each["currency"], len(each["positions"])),
            *(_money(each["gross"]), _money(each["net"]), each["as_of"] or "-"),
            each["state"] + " (STALE)" * each["stale"],
        )
        for each in found["data"]
    )
    headers = ("portfolio", "currency", "positions", "gross", "net", "as of", "state")
    display.show_table("Portfolios", headers, rows)


def _show_risk(found: Document) -> None:
    def losses(row: Document) -> tuple[str, str]:
        return _money(row["value_at_risk"]), _money(row["expected_shortfall"])

    display.show_table(
        f"{found['portfolio'] or 'What if'}: losses in {found['currency']} from the close of "
        f"{found['as_of']}{' (STALE)' * found['stale']}",
        ("sessions", "level", "through", "VaR", "ES"),
        ((r["horizon"], f"{100 * r['level']:g}%", r["end"], *losses(r)) for r in found["risk"]),
    )
    row = min(found["risk"], key=lambda each: (each["horizon"], -each["level"]))
    largest = sorted(row["contributions"], key=lambda part: -abs(part["value_at_risk"]))
    display.show_table(
        f"The largest contributions at horizon {row['horizon']} and {100 * row['level']:g}%",
        ("ticker", "VaR", "ES"),
        ((part["ticker"], *losses(part)) for part in largest[:_LARGEST]),
    )


def _show_stress(found: Document) -> None:
    named = [("asked for", found["period"])] if found["period"] else []
    named += [("worst", each) for each in found["worst"]]
    display.show_table(
        f"{found['portfolio']}: today's positions in the past, in {found['currency']}",
        ("period", "sessions", "from", "through", "profit", "worst position"),
        (
            (
                *(name, each["sessions"], each["start"], each["end"], _money(each["profit"])),
                each["contributions"][0]["ticker"],
            )
            for name, each in named
        ),
    )


def _show_backtest(found: Document) -> None:
    first = found["scores"][0]
    display.show_table(
        f"{found['portfolio']}: origins from {first['first_origin']} to {first['last_origin']}; "
        "a loss ratio over 1 is worse than auto",
        ("model", "sessions", "level", "exceeded", "Kupiec p", "loss ratio", "traffic light"),
        (
            (
                *(each["model"], each["horizon"], f"{100 * each['level']:g}%"),
                *(f"{each['exception_rate']:.2%}", f"{each['kupiec_pvalue']:.3f}"),
                f"{each['quantile_loss_ratio']:.3f}" if each["quantile_loss_ratio"] else "-",
                each["traffic_light"] or "-",
            )
            for each in found["scores"]
        ),
    )
