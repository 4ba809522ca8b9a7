"""Whether this database is the only one that uses the archive.

To any other, such as a copy or an earlier state of it, the newer files look like orphans. So each
database keeps a signature in the archive, and none removes a file while another's is there.

A signature has two halves. One says where the database lives, which a dump loses. The other is
drawn anew at each signing, so a copy of the very disk parts from its original at the next.
"""

import hashlib
import logging
from datetime import timedelta
from uuid import uuid4

from sqlalchemy import Connection

from app.runtime import Runtime
from app.store import holds, schema
from volcast import instants

logger = logging.getLogger(__name__)

# For so long, another process may still be about to write a signature that it has drawn.
_REMEMBERED = timedelta(days=1)
_BESIDE = "beside"
# For whoever stored files and never signed, as 0.1.0 did when it ran with no scheduler.
_UNKNOWN = "unknown"


def sign(runtime: Runtime) -> set[str]:
    """Replace this database's signature, and give those of others."""
    if foreign := _sign(runtime):
        logger.warning(warning(foreign))
    return foreign


def _sign(runtime: Runtime) -> set[str]:
    now = instants.now()
    with runtime.database.write() as connection:
        schema.require_current(connection)
        signature = f"{uuid4().hex}-{_place(runtime, connection)}"
        holds.put(connection, holds.SIGNATURE, signature, now, holds.FOR_GOOD)
        earlier = holds.holders(connection, holds.SIGNATURE, before=now)
    if not (signature.endswith(_BESIDE) or runtime.archive.signatures() or is_empty(runtime)):
        runtime.archive.sign(_UNKNOWN)
    runtime.archive.sign(signature)
    own, foreign = _signatures(runtime)
    for outdated in own & (earlier | _unplaced(own)):
        runtime.archive.unsign(outdated)
    with runtime.database.write() as connection:
        for forgotten in holds.holders(connection, holds.SIGNATURE, before=now - _REMEMBERED):
            holds.release(connection, holds.SIGNATURE, forgotten)
    return foreign


def is_empty(runtime: Runtime) -> bool:
    return next(runtime.archive.stored_keys(), None) is None


def others(runtime: Runtime) -> set[str]:
    return _signatures(runtime)[1]


def adopt(runtime: Runtime) -> int:
    """Remove the others' signatures, and count them. One that still runs will sign again."""
    for signature in (foreign := _sign(runtime)):
        runtime.archive.unsign(signature)
    return len(foreign)


def warning(foreign: set[str]) -> str:
    return (
        f"No files are cleared, because the archive bears a signature (owners/{min(foreign)}) that "
        "may be another database's. If this is the live database and no other uses the archive, "
        "run `volcast adopt`."
    )


def _signatures(runtime: Runtime) -> tuple[set[str], set[str]]:
    """This database's and the others'. Listed first, since each is drawn before it is written."""
    found = runtime.archive.signatures()
    with runtime.database.read() as connection:
        place = _place(runtime, connection)
        own = {each for each in holds.holders(connection, holds.SIGNATURE) if each.endswith(place)}
        if place == _BESIDE:
            # Every copy shares the signature of 0.1.0. Only a common folder shows whose it is.
            own |= holds.holders(connection, holds.FIRST_SIGNATURE)
    return found & own, found - own


def _unplaced(signatures: set[str]) -> set[str]:
    return {each for each in signatures if "-" not in each}


def _place(runtime: Runtime, connection: Connection) -> str:
    settings = runtime.settings
    if settings.database_url is None and settings.storage_url is None:
        return _BESIDE  # to copy or move the data folder is to take the archive along
    return hashlib.sha256(runtime.database.whereabouts(connection).encode()).hexdigest()[:16]
