"""Reading and writing instances, traces and policies."""

from replication.files.instances import read_instance, write_instance

__all__ = ["read_instance", "write_instance"]
