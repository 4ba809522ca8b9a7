"""Making, revoking and recognising API keys."""

import hashlib
import re
import secrets
import time
from collections.abc import Sequence

from app.logs import KEY_PREFIX
from app.runtime import Runtime
from app.store import keys
from app.store.database import take_turn
from app.store.keys import Key
from volcast import instants
from volcast.errors import ConflictError, InputError, unknown_name

__all__ = ["Key"]

SCOPES = ("read", "write", "admin")
"""Each includes those before it."""

_NAME = re.compile(r"\w[\w.@-]{0,63}", re.ASCII)


def digest(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def create(runtime: Runtime, name: str, scope: str) -> str:
    """The key itself, which is not stored and cannot be shown again."""
    if scope not in SCOPES:
        raise unknown_name("scope", scope, SCOPES)
    if not _NAME.fullmatch(name) or KEY_PREFIX in name:
        raise InputError("invalid_name", "Name a key with up to 64 letters, digits and . @ _ -.")
    secret = KEY_PREFIX + secrets.token_hex(32)
    with runtime.database.write() as connection:
        take_turn(connection, "keys")
        if any(key.name == name for key in active(keys.every(connection))):
            raise ConflictError(
                "key_exists", f"A key is already named {name}. Revoke it, or choose another name."
            )
        keys.add(connection, Key(digest(secret.encode()), name, scope, instants.now()))
    return secret


def revoke(runtime: Runtime, name_or_key: str) -> Key:
    with runtime.database.write() as connection:
        known = active(keys.every(connection))
        for key in known:
            if name_or_key == key.name or digest(name_or_key.encode()) == key.digest:
                keys.revoke(connection, key, instants.now())
                return key
    shown = "***" if KEY_PREFIX in name_or_key else name_or_key
    raise unknown_name("key", shown, [key.name for key in known])


def prune(runtime: Runtime) -> int:
    with runtime.database.write() as connection:
        return keys.remove_revoked(connection)


def listing(runtime: Runtime) -> list[Key]:
    with runtime.database.lookup() as connection:
        return keys.every(connection)


def active(known: Sequence[Key]) -> list[Key]:
    return [key for key in known if key.revoked_at is None]


class KeyRing:
    """A process's copy of the keys, so that checking one costs no query."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self.by_digest: dict[str, Key] = {}
        self.is_empty = False
        """No key exists, not even a revoked one. False until that is known."""
        self.loaded_at = float("-inf")

    def load(self) -> None:
        """If this fails, the old copy stands until it is next due."""
        try:
            known = listing(self._runtime)
            self.by_digest, self.is_empty = {key.digest: key for key in active(known)}, not known
        finally:
            self.loaded_at = time.monotonic()
