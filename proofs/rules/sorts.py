"""The sorts of terms. Z3 has no types of its own, so `sorts.pyi` says what each sort allows."""

from typing import TypeVar

import z3

Expr, Bool, Real, Server = z3.ExprRef, z3.BoolRef, z3.ArithRef, z3.ArithRef
Sort = TypeVar("Sort", bound=Expr)
