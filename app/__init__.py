"""The service: it stores, schedules and serves what the library computes."""

import os

from volcast import __version__

__all__ = ["__version__"]

# Parallelism comes from jobs; BLAS threads on top of them make small solves many times slower.
# The libraries read these when they load, so they are set before any module imports numpy.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
