"""Identities and limits, by SymPy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy

from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict

Expression = Any
EPSILON, TRANSFER = sympy.symbols("epsilon lambda", positive=True)


@dataclass(frozen=True)
class Algebra(Evidence):
    """Pairs of expressions that SymPy must find equal."""

    identities: Callable[[], Iterable[tuple[Expression, Expression]]]
    method = "SymPy"
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        return Scope()

    def check(self, claim: Claim, deep: bool) -> Finding:
        pairs = list(self.identities())
        for left, right in pairs:
            if left != right and sympy.simplify(left - right) != 0:
                return Finding(Verdict.UNKNOWN, f"SymPy does not find {left} = {right}")
        return Finding(Verdict.PROVED, f"SymPy confirmed {len(pairs)} identities and limits")
