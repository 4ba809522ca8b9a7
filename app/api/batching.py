"""Letting concurrent requests share one trip to the database."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextvars import Context
from typing import Generic, TypeVar

Value = TypeVar("Value")

_LARGEST_BATCH = 500


class BatchedLookup(Generic[Value]):
    """Those who ask while a load is under way go together in the next.

    Nothing is cached, and nobody is given the answer of a load that began before they asked.
    """

    def __init__(self, load: Callable[[Sequence[str]], Mapping[str, Value]]) -> None:
        self._load = load
        self._waiting: list[tuple[str, asyncio.Future[Value | None]]] = []
        self._loading: asyncio.Task[None] | None = None

    async def get(self, key: str) -> Value | None:
        answer: asyncio.Future[Value | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((key, answer))
        if self._loading is None or self._loading.done():
            # In a context of its own, since it works for more than this request.
            self._loading = asyncio.create_task(self._load_all(), context=Context())
        return await answer

    async def _load_all(self) -> None:
        while self._waiting:
            await asyncio.sleep(0)  # lets in the requests that have already arrived
            batch, self._waiting = self._waiting[:_LARGEST_BATCH], self._waiting[_LARGEST_BATCH:]
            try:
                found = await asyncio.to_thread(self._load, list({key for key, _ in batch}))
            except Exception as error:
                for _, answer in batch:
                    if not answer.cancelled():
                        answer.set_exception(error)
                continue
            for key, answer in batch:
                if not answer.cancelled():
                    answer.set_result(found.get(key))
