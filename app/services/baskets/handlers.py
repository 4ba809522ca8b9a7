"""What runs for each kind of job about baskets."""

from collections.abc import Callable

from app.services.jobs.context import JobContext, Outcome

HANDLERS: dict[str, Callable[[JobContext], Outcome]] = {}
