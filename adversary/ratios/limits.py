"""The sizes of `ratio`'s graphs. The command shows them without loading NumPy."""

MAX_STATES = 10_000_000
"""By default."""
MAX_PLAIN_CORNERS = 500_000
"""By default, where the compiled explorer does not serve. A distribution has many corners."""
MAX_NODES = 160_000_000
"""States, times the sets of offline holders."""
MAX_CERTIFIED_STATES = 1_000_000
PROFILE_SECONDS = 60
