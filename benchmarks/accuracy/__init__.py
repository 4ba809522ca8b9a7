"""Out-of-sample accuracy on real data, written into the docs."""
