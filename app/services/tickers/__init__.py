"""Finding stored tickers, and presenting their data to the library."""
