"""Several assets at once: daily covariance matrices, co-jumps, and forecasts of the matrix."""
