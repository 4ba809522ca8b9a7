"""Commands that manage API keys. They work on the database itself, not through the API."""

import sys
from typing import Annotated

import typer

from app.cli.opening import DataDir, opened

cli = typer.Typer(help="Make, list and revoke API keys.")


@cli.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    scope: Annotated[str, typer.Option(help="read, write or admin.")] = "read",
    data_dir: DataDir = None,
) -> None:
    """Print a new key, which cannot be shown again. From then on every caller needs one."""
    from app.operations import keys

    with opened(data_dir) as runtime:
        secret = keys.create(runtime, name, scope)
        settings = runtime.settings
    place = "VOLCAST_DATABASE_URL" if settings.database_url else settings.data_dir
    print(f"Made the {scope} key {name} for the service at {place}.", file=sys.stderr)
    print(secret)


@cli.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Each key's name, scope and dates."""
    from app.operations import keys

    with opened(data_dir) as runtime:
        known = keys.listing(runtime)
    width = max((len(key.name) for key in known), default=0)
    for key in known:
        revoked = f"  revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else ""
        print(f"{key.name:{width}}  {key.scope:5}  made {key.created_at:%Y-%m-%d}{revoked}")
    if not known:
        print("There are no keys.", file=sys.stderr)


@cli.command()
def revoke(
    name: Annotated[str, typer.Argument(help="The key's name, or the key itself.")],
    data_dir: DataDir = None,
) -> None:
    """Refuse a key within a second. Revoking the last one does not open the service."""
    from app.operations import keys

    with opened(data_dir) as runtime:
        print(f"Revoked {keys.revoke(runtime, name).name}.")


@cli.command()
def prune(data_dir: DataDir = None) -> None:
    """Forget revoked keys. With none left, a service on loopback needs no key again."""
    from app.operations import keys

    with opened(data_dir) as runtime:
        print(f"Revoked keys forgotten: {keys.prune(runtime)}.")
