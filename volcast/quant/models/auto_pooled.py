"""The values from which ``auto`` starts.

Written by ``python -m benchmarks.accuracy.pooled``, which fits them to many markets at once.
"""

# The mean multiplier of each mark.
REACTIONS: dict[str, float] = {
    "after_holiday": 1.11,
    "cpi hours": 1.01,
    "cpi night": 0.96,
    "earnings day_after": 1.42,
    "earnings eve": 1.04,
    "earnings hours": 5.15,
    "earnings night": 7.01,
    "fomc day_after": 1.11,
    "fomc hours": 1.28,
    "fomc night_after": 1.01,
    "half_day": 0.68,
    "holiday_night": 1.07,
    "payrolls hours": 1.27,
    "payrolls night": 1.08,
    "us_holiday": 0.69,
    "weekend": 0.87,
    "weekend_night": 1.05,
    "year_end": 0.81,
}

# Each signal's coefficient in each stretch of coming sessions.
POOLED: dict[str, tuple[float, ...]] = {
    "const": (0.05, 0.12, 0.19, 0.3, 0.32),
    "day": (0.12, 0.03, 0.01, -0.02, 0.01),
    "week": (0.31, 0.35, 0.22, 0.15, 0.01),
    "storm": (0.46, 0.35, 0.32, 0.2, 0.12),
    "year": (0.11, 0.2, 0.42, 0.78, 0.48),
    "calm": (-0.02, -0.08, -0.14, -0.36, 0.04),
    "downside": (0.19, 0.15, 0.01, -0.05, 0.03),
    "smoothness": (0.17, 0.01, 0.0, 0.03, 0.05),
    "bursts": (-0.11, -0.12, -0.13, -0.05, -0.03),
    "return_day": (-0.04, -0.02, -0.02, -0.02, 0.01),
    "return_week": (-0.09, -0.09, -0.04, -0.02, -0.07),
    "return_quarter": (0.02, 0.03, 0.04, 0.03, 0.14),
    "move_day": (0.11, 0.04, 0.03, 0.01, 0.0),
    "move_week": (0.14, 0.13, 0.0, 0.16, 0.12),
}
