"""The kinds of evidence that a claim can have."""
