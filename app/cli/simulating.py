"""Commands that make simulated data."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from app.cli.serving import Host, Port, run_server

_DEMO_TICKERS = ("SIM-A", "SIM-B", "SIM-C")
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
    """Serve six years of simulated bars for three tickers, from a temporary folder."""
    from tempfile import TemporaryDirectory

    from app.settings import load_settings

    with TemporaryDirectory(prefix="volcast-demo-") as folder:
        settings = load_settings(host=host, port=port, data_dir=folder, log_level="warning")
        # Simulated tickers must never land in a real deployment that the environment names.
        apart = dict.fromkeys(("database_url", "broker_url", "storage_url", "watch_dir"))
        run_server(settings.model_copy(update=apart), lambda url: _load_demo(url, Path(folder)))


def _load_demo(address: str, folder: Path) -> None:
    import httpx
    from rich import print as show
    from rich.table import Table

    from volcast.simulating import Simulation, write_simulated

    print("Loading simulated bars. The first run also compiles the numerics.", flush=True)
    file = folder / "simulated.parquet"
    write_simulated(file, Simulation(_DEMO_TICKERS, sessions=_DEMO_SESSIONS, seconds=300))
    with httpx.Client(base_url=address, timeout=None, trust_env=False) as client:
        job = client.post("/v1/uploads", files={"file": (file.name, file.read_bytes())}).json()
        while job["state"] in ("queued", "running"):
            job = client.get(f"/v1/jobs/{job['id']}", params={"wait": 60}).json()
        if job["error"]:
            print(f"The simulated bars did not load: {job['error']['detail']}", flush=True)
            return
        forecasts = [client.get(f"/v1/tickers/{name}/forecast").json() for name in _DEMO_TICKERS]
    horizons = [f"{each['horizon']}-day" for each in forecasts[0]["forecasts"]]
    table = Table("ticker", "as of", *horizons, title="Annualized volatility (simulated data)")
    for forecast in forecasts:
        cells = [f"{each['volatility_annualized']:.1%}" for each in forecast["forecasts"]]
        table.add_row(forecast["ticker"], forecast["as_of"], *cells)
    show(table)
    print(f"Try: curl {address}/v1/tickers/{_DEMO_TICKERS[0]}/forecast")
    print(f"Serving at {address} until Ctrl-C.", flush=True)
