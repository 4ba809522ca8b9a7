"""In-sample fits, out-of-sample evaluations and backtests of risk."""
