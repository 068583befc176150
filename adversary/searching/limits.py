"""The limits of `search`. The command shows them without loading a solver."""

MAX_SEARCH_REQUESTS = 100
DEFAULT_SECONDS = 60
