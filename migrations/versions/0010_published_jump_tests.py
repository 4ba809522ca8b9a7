"""Published models keep the jump test that they were set up under."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_FORMER_DEFAULT = "abd-lm"
_TESTED_SERIES = ("c", "j", "js", "fj", "ij")
# These have a test of their own, which any terms given to them follow.
_OWN_TEST = ("har-j", "harp-j", "harp-cj", "har-c")


def upgrade() -> None:
    tickers = sa.table("tickers", sa.column("id"), sa.column("publish", sa.JSON()))
    for ticker_id, listed in op.get_bind().execute(sa.select(tickers)).all():
        if (pinned := [_pinned(model) for model in listed]) != listed:
            op.execute(tickers.update().where(tickers.c.id == ticker_id).values(publish=pinned))


def _pinned(model: Any) -> Any:
    if not isinstance(model, dict):
        return model
    if model.get("members"):
        return model | {"members": [_pinned(member) for member in model["members"]]}
    terms = model.get("terms") or []
    series = {term.partition("_")[0] for term in ([terms] if isinstance(terms, str) else terms)}
    own = (model.get("name") or "").strip().lower().startswith(_OWN_TEST)
    if own or model.get("jump_test") or series.isdisjoint(_TESTED_SERIES):
        return model
    return model | {"jump_test": _FORMER_DEFAULT}
