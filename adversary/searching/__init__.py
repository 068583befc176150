"""`search`: every instance up to a number of requests."""
