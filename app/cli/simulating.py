"""Commands that make simulated data."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.serving import Host, Port, run_server

if TYPE_CHECKING:
    import httpx

_DEMO_POSITIONS = {"SIM-A": 2_500_000, "SIM-B": 1_500_000, "SIM-C": -1_000_000}
_DEMO_TICKERS = tuple(_DEMO_POSITIONS)
_DEMO_PORTFOLIO, _DEMO_BASKET = "SIM-BOOK", "SIM-BASKET"
_DEMO_SESSIONS = 1500


def register(cli: typer.Typer) -> None:
    for command in (demo, simulate):
        cli.command(rich_help_panel="Try it")(command)


def simulate(
    file: Annotated[Path, typer.Argument(help="Ends in .csv, .csv.gz or .parquet.")],
    model: Annotated[str, typer.Option(help="heston, heston-cauchy, sv1f or sv2f.")] = "heston",
    kind: Annotated[str, typer.Option(help="bars or trades.")] = "bars",
    sessions: Annotated[int, typer.Option(min=1, max=20_000)] = 500,
    seconds: Annotated[
        int | None,
        typer.Option(min=1, max=3600, help="Bar length or tick spacing.", show_default="60 or 1"),
    ] = None,
    assets: Annotated[int, typer.Option(min=1, max=1000, help="Correlated symbols.")] = 1,
    calendar: str = "XNYS",
    end: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], show_default="the last close")
    ] = None,
    noise: Annotated[float, typer.Option(help="Noise variance over the day's variance.")] = 0.0,
    trade_probability: Annotated[float, typer.Option(help="Of a trade at each step.")] = 1.0,
    seed: int = 0,
) -> None:
    """Write a file of simulated prices that can be uploaded."""
    from volcast.simulating import Simulation, write_simulated

    simulation = Simulation(
        symbols=("SIM",) if assets == 1 else tuple(f"SIM-{n + 1}" for n in range(assets)),
        model=model,
        kind=kind,
        sessions=sessions,
        seconds=seconds or (60 if kind == "bars" else 1),
        calendar=calendar,
        end=end.date() if end else None,
        noise=noise,
        trade_probability=trade_probability,
        seed=seed,
    )
    print(f"Wrote {write_simulated(file, simulation):,} rows of simulated {kind} to {file}")


def demo(host: Host = None, port: Port = None) -> None:
    """Serve three simulated tickers, their earnings and a portfolio, from a temporary folder."""
    from tempfile import TemporaryDirectory

    from app.settings import load_settings

    with TemporaryDirectory(prefix="volcast-demo-") as folder:
        settings = load_settings(host=host, port=port, data_dir=folder, log_level="warning")
        # Simulated tickers must never land in a real deployment that the environment names.
        apart = dict.fromkeys(("database_url", "broker_url", "storage_url", "watch_dir"))
        run_server(settings.model_copy(update=apart), lambda url: _load_demo(url, Path(folder)))


def _load_demo(address: str, folder: Path) -> None:
    import httpx
    from pyarrow.parquet import write_table

    from volcast.simulating import Simulation, earnings_dates, write_simulated

    print("Loading simulated bars. The first run also compiles the numerics.", flush=True)
    simulation = Simulation(_DEMO_TICKERS, sessions=_DEMO_SESSIONS, seconds=300, earnings=True)
    bars, earnings = folder / "simulated.parquet", folder / "simulated-earnings.parquet"
    write_simulated(bars, simulation)
    write_table(earnings_dates(simulation), earnings)
    with httpx.Client(base_url=f"{address}/v1", timeout=None, trust_env=False) as client:
        for place, file in (("/events", earnings), ("/uploads", bars)):
            job = client.post(place, files={"file": (file.name, file.read_bytes())}).json()
            while job["state"] in ("queued", "running"):
                job = client.get(f"/jobs/{job['id']}", params={"wait": 60}).json()
            if job["error"]:
                print(f"{file.name} did not load: {job['error']['detail']}", flush=True)
                return
        book = f"/portfolios/{_DEMO_PORTFOLIO}"
        _answer(client, "PUT", book, {"positions": _DEMO_POSITIONS})
        forecasts = [_answer(client, "GET", f"/tickers/{name}/forecast") for name in _DEMO_TICKERS]
        _show_demo(forecasts, _answer(client, "GET", f"{book}/risk?horizons=1,10&levels=0.99"))
        client.put(f"/baskets/{_DEMO_BASKET}?wait=0", json={"tickers": _DEMO_TICKERS})
    print(f"Try: curl {address}/v1/tickers/{_DEMO_TICKERS[0]}/forecast")
    print(f"Serving at {address} until Ctrl-C.", flush=True)


def _answer(client: "httpx.Client", method: str, place: str, body: object = None) -> Any:
    while (response := client.request(method, place, json=body)).status_code == 202:
        pass  # Each request waits a while for its job.
    return response.raise_for_status().json()


def _show_demo(forecasts: list[Any], risk: Any) -> None:
    from rich import print as show
    from rich.table import Table

    horizons = [f"{each['horizon']}-day" for each in forecasts[0]["forecasts"]]
    title = "Annualized volatility (simulated data)"
    table = Table("ticker", "as of", *horizons, "earnings", title=title)
    for forecast in forecasts:
        cells = [f"{each['volatility_annualized']:.1%}" for each in forecast["forecasts"]]
        earnings = forecast["forecasts"][-1]["events"][0]["date"]
        table.add_row(forecast["ticker"], forecast["as_of"], *cells, earnings)
    show(table)
    day, fortnight = (f"{row['value_at_risk']:,.0f} {risk['currency']}" for row in risk["risk"])
    print(f"99% VaR of the simulated {_DEMO_PORTFOLIO}: {day} in 1 session, {fortnight} in 10.")
