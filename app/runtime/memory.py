"""How a long-lived process manages its memory."""

import ctypes
import gc

import pyarrow as pa

_OBJECTS_A_COLLECTION = 30_000


def calm_collector() -> None:
    """Left alone, it runs every 700 rows of a table, and often walks all that was imported."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_A_COLLECTION)


def give_back() -> None:
    """Each thread's allocator keeps what it freed, so large jobs' peaks would otherwise add up."""
    pa.default_memory_pool().release_unused()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # only glibc has it
        trim(0)
