"""In-sample fits and out-of-sample evaluations."""
