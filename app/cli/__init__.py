"""The ``volcast`` command. Each command imports the numerics itself, so that help is instant."""

import sys

import typer

from app import __version__
from app.cli import serving, simulating
from app.errors import VolcastError

cli = typer.Typer(
    name="volcast",
    help="Volatility forecasts from your own ticks and bars.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in (serving, simulating):
    _module.register(cli)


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
    try:
        cli()
    except VolcastError as error:
        sys.exit(f"Error: {error.detail}")
