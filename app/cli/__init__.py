"""The ``volcast`` command. Each command imports the numerics itself, so that help is instant."""

import sys

import typer

from app.cli import batch, client, events, portfolios, serving, simulating
from app.cli.display import one_line
from volcast import __version__
from volcast.errors import VolcastError

cli = typer.Typer(
    name="volcast",
    help="Volatility forecasts from your own ticks and bars.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in (simulating, client, batch, serving):
    _module.register(cli)
cli.add_typer(events.cli, name="events", rich_help_panel="Use the service")
cli.add_typer(portfolios.cli, name="portfolio", rich_help_panel="Use the service")


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@cli.callback()
def _options(
    _version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    """Every failure is one line on standard error, and an exit status other than 0."""
    try:
        sys.exit(cli(sys.argv[1:] or ["--help"], standalone_mode=False))
    except VolcastError as error:
        message, status = error.detail, 1
    except typer.TyperException as error:
        message, status = f"{error.format_message()} See --help.", 2
    except OSError as error:
        message, status = str(error), 1
    print(f"Error: {one_line(message)}", file=sys.stderr)
    sys.exit(status)
