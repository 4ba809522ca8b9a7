"""Whatever changes a ticker: uploads, withdrawals and settings, up to its next data version."""
