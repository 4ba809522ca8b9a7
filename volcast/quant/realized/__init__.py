"""Estimators of a day's variation. Each takes days of equal length and gives a value a day."""
