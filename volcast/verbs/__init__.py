"""The library's public functions. Each checks its arguments as its route does, calls the steps
that the service calls, and hands the document to `volcast.results`."""
