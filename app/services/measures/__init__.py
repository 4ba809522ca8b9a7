"""Daily measures, of one ticker and of many."""
