"""The claims, their proofs, and the certificate checker."""

from typing import TYPE_CHECKING

from replication.lazy import lazy_exports

if TYPE_CHECKING:
    from proofs.checker import check
    from proofs.verification import verify

__all__ = ["check", "verify"]
__getattr__ = lazy_exports(__name__, {"checker": "check", "verification": "verify"})
