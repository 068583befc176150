"""Reading and writing instances, traces and policies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from replication.files.instances import read_instance, write_instance

__all__ = ["read_instance", "write_instance"]


def __getattr__(name: str) -> Any:
    """Load the readers of instances only on demand: the checker needs none of them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("replication.files.instances"), name)
