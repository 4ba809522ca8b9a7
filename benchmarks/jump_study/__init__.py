"""Bias, size and power of the estimators and jump tests, on simulated days."""
