"""Speed, as ratios to a peer or a base case in the same run: ``make bench``."""

import app  # noqa: F401  (limits BLAS threads before numpy loads)
