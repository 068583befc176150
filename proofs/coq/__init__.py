"""The headline theorems in Coq. Read Spec.v and Theorems.v first; docs/trust.md is the guide."""

from proofs.coq.kernel import KernelFinding, kernel_check
from proofs.coq.statements import THEOREMS
from proofs.coq.toolchain import require_coq

__all__ = ["THEOREMS", "KernelFinding", "kernel_check", "require_coq"]
