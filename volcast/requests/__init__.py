"""What a caller may ask for. The verbs and the HTTP API check their arguments with these."""
