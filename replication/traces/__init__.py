"""Access logs, read into the requests of each object. `reading` shows the whole path."""

from replication.traces.overview import LogSummary, summarise

__all__ = ["LogSummary", "summarise"]
