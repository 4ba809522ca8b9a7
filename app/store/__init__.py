"""The database and the Parquet archive."""
