"""Working on the next items while the caller handles this one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREADS = 2


def map_ahead(
    work: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[tuple[Item, Result]]:
    """Each item with its result, in order. It pays only if ``work`` releases the GIL."""
    pending: deque[tuple[Item, Future[Result]]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for item in items:
            pending.append((item, pool.submit(work, item)))
            if len(pending) > _THREADS:
                oldest, result = pending.popleft()
                yield oldest, result.result()
        for item, result in pending:
            yield item, result.result()
