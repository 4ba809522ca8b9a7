"""The coefficients from which ``auto`` starts, one for each of ``HORIZONS``.

Written by ``python -m benchmarks.accuracy.pooled``, which fits them to many markets at once.
"""

HORIZONS = (1, 5, 22, 66, 252)

POOLED = {
    "const": (0.09, 0.14, 0.22, 0.33, 0.32),
    "day": (0.14, 0.07, 0.04, 0.02, 0.01),
    "week": (0.58, 0.58, 0.4, 0.29, 0.15),
    "year": (0.04, 0.09, 0.21, 0.64, 0.61),
    "calm": (0.04, -0.06, -0.26, -0.77, -0.11),
    "spread": (0.0, 0.0, 0.03, 0.18, -0.17),
    "downside": (0.25, 0.07, 0.04, 0.04, 0.03),
    "smoothness": (0.12, 0.07, -0.01, -0.03, 0.0),
    "bursts": (-0.08, -0.07, -0.06, -0.02, 0.0),
    "return_day": (-0.03, -0.03, -0.02, -0.02, -0.01),
    "return_week": (-0.08, -0.08, -0.07, -0.02, -0.05),
    "return_quarter": (0.04, 0.07, 0.12, 0.12, 0.18),
    "move_day": (0.03, 0.03, 0.0, -0.01, -0.02),
    "move_week": (0.28, 0.26, 0.31, 0.46, 0.3),
    "year_end": (0.68, 0.66, 0.54, 0.2, 0.05),
    "short_day": (-0.38, -0.46, -0.18, -0.09, -0.05),
    "year_end_ahead": (-0.64, -0.58, -0.23, -0.18, 0.03),
    "short_ahead": (0.34, 0.48, 0.18, -0.01, -0.01),
}
