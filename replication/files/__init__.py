"""Reading and writing instances and JSON."""

from replication.lazy import lazy_exports

__all__, __getattr__ = lazy_exports(__name__, {"instances": "read_instance write_instance"})
