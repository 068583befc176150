"""The claims, their proofs, and the certificate checker."""

from replication.lazy import lazy_exports

__all__, __getattr__ = lazy_exports(__name__, {"checker": "check", "verification": "verify"})
