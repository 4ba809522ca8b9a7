"""Keeping baskets up with their members, and serving their answers."""
