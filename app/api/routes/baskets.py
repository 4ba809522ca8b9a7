"""Baskets."""

from app.api.routing import new_router

router = new_router("Baskets")
