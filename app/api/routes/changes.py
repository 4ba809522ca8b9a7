"""The feed of what was published."""

import asyncio
import time
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.responses import TABLE_RESPONSES, table_response
from app.api.routing import Service, new_router
from app.api.schemas.changes import Change, Changes, ChangesQuery
from app.services import feed

router = new_router("Changes")

_LOOK_SECONDS = 0.2


@router.get("/changes", response_model=Changes, responses=TABLE_RESPONSES)
async def list_changes(
    runtime: Service, request: Request, query: Annotated[ChangesQuery, Query()]
) -> Response:
    """Each publication and deletion of a ticker or portfolio, in the order of their commits."""
    cursor, limit = query.cursor, query.page().limit
    if query.wait:
        first = (await run_in_threadpool(feed.following, runtime, cursor, 1)).page
        if not first.rows:
            cursor = first.next
            await _until_the_end_moves(request, cursor, time.monotonic() + query.wait)

    def respond() -> Response:
        table = feed.following(runtime, cursor, limit)
        return table_response(table, Change, query.format, "changes")

    return await run_in_threadpool(respond)


async def _until_the_end_moves(request: Request, end: str | None, deadline: float) -> None:
    """All who wait look on the same tick and share one query. None holds a thread meanwhile."""
    state = request.app.state
    while (now := time.monotonic()) < deadline and not state.runtime.closing.is_set():
        await asyncio.sleep(min(_LOOK_SECONDS - now % _LOOK_SECONDS, deadline - now))
        if await state.feed_end.get(feed.LATEST) != end or await request.is_disconnected():
            return
