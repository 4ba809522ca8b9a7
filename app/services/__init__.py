"""Use cases. Routes, commands and workers all call these same synchronous functions."""
