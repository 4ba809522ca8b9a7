"""Tests for jumps, and the split of a day's variation into its parts."""
