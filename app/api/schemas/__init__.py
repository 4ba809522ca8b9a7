"""What requests may hold and what responses do."""
