"""The sizes of `ratio`'s graphs. The command shows them without loading NumPy."""

MAX_STATES = 1_000_000
"""By default."""
MAX_NODES = 6_000_000
"""States, times the sets of offline holders."""
PROFILE_SECONDS = 60
