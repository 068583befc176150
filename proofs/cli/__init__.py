"""The commands `verify` and `check`."""
