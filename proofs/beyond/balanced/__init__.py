"""The best consistency."""
