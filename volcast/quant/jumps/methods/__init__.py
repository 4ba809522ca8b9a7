"""One module for each family of tests. The registry takes every module's ``TESTS``."""
