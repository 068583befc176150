"""Declaring unknowns. A formula that mentions the free server `X` is meant for every server."""

from collections.abc import Callable
from functools import cache

import z3

from proofs.rules.sorts import Bool, Real, Server

new_real: Callable[[str], Real] = z3.Real
new_bool: Callable[[str], Bool] = z3.Bool
new_server: Callable[[str], Server] = z3.Int
numbered: Callable[[int], Server] = cache(z3.IntVal)

X, FIRST = new_server("X"), numbered(0)
"""Any server, and the server of r0."""


def real_per_server(name: str) -> Callable[[Server], Real]:
    """Its terms are cached, since a symbolic run asks for the same ones on each path."""
    return cache(z3.Function(name, z3.IntSort(), z3.RealSort()))


def bool_per_server(name: str) -> Callable[[Server], Bool]:
    return cache(z3.Function(name, z3.IntSort(), z3.BoolSort()))
