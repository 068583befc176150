"""The claims, their proofs, and the certificate checker."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from proofs.checker import check
    from proofs.verification import verify

__all__ = ["check", "verify"]
_MODULES = {"check": "checker", "verify": "verification"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the checker and `replicheck --help` load no solver."""
    if name not in _MODULES:
        raise AttributeError(f"module 'proofs' has no attribute {name!r}")
    return getattr(import_module(f"proofs.{_MODULES[name]}"), name)
