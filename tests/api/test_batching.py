import asyncio
import threading

import pytest

from app.api.batching import BatchedLookup


def test_those_who_ask_during_a_load_share_the_next_and_never_its_older_answer():
    loads, began, release = [], threading.Event(), threading.Event()

    def load(keys):
        loads.append(sorted(keys))
        version = len(loads)
        began.set()
        release.wait()
        return {key: version for key in keys if key != "absent"}

    async def ask():
        lookup = BatchedLookup(load)
        first = asyncio.create_task(lookup.get("a"))
        await asyncio.to_thread(began.wait)
        later = [asyncio.create_task(lookup.get(key)) for key in ("gone", "a", "a", "absent")]
        await asyncio.sleep(0)
        later.pop(0).cancel()
        release.set()
        return await asyncio.gather(first, *later)

    assert asyncio.run(ask()) == [1, 2, 2, None]
    assert loads == [["a"], ["a", "absent", "gone"]]


def test_a_load_that_fails_fails_only_those_who_waited_for_it():
    async def ask():
        lookup = BatchedLookup(lambda keys: {key: int(key) for key in keys})
        with pytest.raises(ValueError, match="one"):
            await lookup.get("one")
        return await lookup.get("2")

    assert asyncio.run(ask()) == 2
