"""How a long-lived process manages its memory."""

import gc

_OBJECTS_A_COLLECTION = 30_000


def calm_collector() -> None:
    """Left alone, it runs every 700 rows of a table, and often walks all that was imported."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_A_COLLECTION)
