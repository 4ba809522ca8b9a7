"""From an uploaded file to cleaned prices and each session's returns."""
