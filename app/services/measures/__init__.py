"""Daily measures: computed from the archive, stored, and extended as sessions arrive."""
