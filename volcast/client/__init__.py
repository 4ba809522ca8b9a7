"""The service from Python: `transport` deals in its JSON documents, and `desk` in tables."""
