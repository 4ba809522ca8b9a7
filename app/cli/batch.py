"""Commands that read many tickers at once, what was published, and the feed of changes."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from app.cli import display
from app.cli.client import DEFAULT_URL, AsJson, Horizons, Key, Url, connected
from app.cli.portfolios import AsOf, End, Levels, Start

Row = Mapping[str, Any]
Tickers = Annotated[list[str] | None, typer.Argument(help="All of them, if none is named.")]
Side = Annotated[str, typer.Option(help="long or short.")]

_RISK = ("sessions", "level", "through", "VaR", "ES")


def register(cli: typer.Typer) -> None:
    for command in (forecasts, risk, risk_history, changes):
        cli.command(rich_help_panel="Use the service")(command)


def forecasts(
    tickers: Tickers = None,
    model: str = "auto",
    horizons: Horizons = "1,5,22,66",
    as_of: AsOf = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print many tickers' forecasts."""
    asked = {"model": model, "horizons": horizons, "as_of": as_of}
    with connected(url, key) as service:
        found = service.of_many("/v1/forecasts", tickers or None, asked)
    names = ("volatility_annualized", "total_volatility_annualized")
    rows = [
        (*_origin(row), row["horizon"], row["end"], *(_percent(row[name]) for name in names))
        for row in found["data"]
    ]
    headers = ("ticker", "as of", "sessions", "through", "volatility", "with overnight")
    _show(found, f"{model} forecasts; volatilities are annualized", headers, rows, as_json)


def risk(
    tickers: Tickers = None,
    horizons: Horizons = "1,10",
    levels: Levels = "0.975,0.99",
    side: Side = "long",
    as_of: AsOf = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print the value at risk and expected shortfall of one ticker or many."""
    asked = {"horizons": horizons, "levels": levels, "side": side, "as_of": as_of}
    with connected(url, key) as service:
        found = service.of_many("/v1/risk", tickers or None, asked)
    rows = [(*_origin(row), *_losses(row)) for row in found["data"]]
    _show(found, f"Losses of a {side} position", ("ticker", "as of", *_RISK), rows, as_json)


def risk_history(
    ticker: str,
    horizon: int = 1,
    level: float = 0.99,
    side: Side = "long",
    start: Start = None,
    end: End = None,
    issued_by: Annotated[str | None, typer.Option(help="Only what was said by this day.")] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print the risk that was published for a ticker, oldest first."""
    from volcast.client.transport import path_of

    asked = {"horizon": horizon, "level": level, "side": side}
    asked |= {"start": start, "end": end, "issued_by": issued_by}
    with connected(url, key) as service:
        found = service.table(f"{path_of('ticker', ticker)}/risk-history", asked)
    rows = [(r["issued_at"], r["as_of"], r["data_version"], *_losses(r)) for r in found["data"]]
    title = f"{found['ticker']}: published losses of a {side} position"
    _show(found, title, ("issued", "as of", "data version", *_RISK), rows, as_json)
    for refusal in () if as_json else found["refusals"]:
        display.show_warnings([refusal], f"No figures at {refusal['issued_at']}")


def changes(
    cursor: Annotated[
        str | None, typer.Option(help="Go on after this line's cursor, or from `latest`.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep waiting for more.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Print what was published or deleted, as a line of JSON each."""
    with connected(url, key) as service:
        while True:
            found = service.changes(cursor, float("inf") if follow else 0)
            for change in found["data"]:
                print(json.dumps(change), flush=True)
            if not follow:
                return
            cursor = found["next"]


def _show(
    found: Row, title: str, headers: Sequence[str], rows: Sequence[Sequence[object]], as_json: bool
) -> None:
    if as_json:
        display.show_json(found)
        return
    display.show_table(title, headers, rows)
    for ticker, notices in {row.get("ticker"): row["warnings"] for row in found["data"]}.items():
        if ticker:
            display.show_warnings((n for n in notices if n["code"] != "stale"), ticker)
    for failure in found.get("unavailable", ()):
        display.show_warnings([failure], f"{failure['ticker']} was left out")


def _origin(row: Row) -> tuple[str, str]:
    return row["ticker"], row["as_of"] + " (STALE)" * row["stale"]


def _losses(row: Row) -> tuple[object, ...]:
    losses = _percent(row["value_at_risk"]), _percent(row["expected_shortfall"])
    return row["horizon"], f"{100 * row['level']:g}%", row["end"], *losses


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"
