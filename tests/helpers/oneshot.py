"""Algorithm 1 and an offline schedule as one plain formula, written from the pseudocode.

It shares no code with the policy or with `search`, which makes it their cross-check and baseline.
"""

from fractions import Fraction

import z3

from adversary.solver import Solver, Term, maximum, minimum, real, when
from replication.model import Instance, numbered


def violation(
    alpha: Fraction, servers: int, requests: int, bound: Fraction, *, correct: bool, allocated: bool
) -> list[Term]:
    """Facts that hold together just if some instance of exactly this size beats `bound`."""
    time, server, within = _unknowns(requests)
    everyone = range(servers)
    facts = [time[0] == 0, server[0] == 0]
    facts += [z3.And(at >= 0, at < servers) for at in server]
    if correct:
        for i in range(requests + 1):
            soon = (
                z3.And(server[j] == server[i], time[j] - time[i] <= 1)
                for j in range(i + 1, requests + 1)
            )
            facts.append(within[i] == z3.Or(*soon))

    # Both sides as they stand just after request i - 1.
    expiry = [z3.If(within[0], real(1), real(alpha)), *[real(-1)] * (servers - 1)]
    rank = [z3.IntVal(0)] * servers
    stored = [z3.BoolVal(s == 0) for s in everyone]
    online, offline = [], []
    for i in range(1, requests + 1):
        start, end = time[i - 1], time[i]
        facts.append(start <= end)
        held = [z3.Bool(f"held_{i}_{s}") for s in everyone]
        facts.append(z3.Or(held))
        for s in everyone:
            outlasts = (
                z3.Or(expiry[s] > expiry[o], z3.And(expiry[s] == expiry[o], rank[s] > rank[o]))
                for o in everyone
                if o != s
            )
            is_last, here = z3.And(*outlasts), server[i] == s
            until = z3.If(is_last, end, minimum(expiry[s], end))
            online.append(maximum(until - start, real(0)))
            online.append(when(z3.And(here, z3.Not(is_last), expiry[s] < end), real(1)))
            offline.append(when(held[s], end - start))
            offline.append(when(z3.And(held[s], z3.Not(stored[s])), real(1)))
            offline.append(when(z3.And(here, z3.Not(held[s])), real(1)))
        renewed = end + z3.If(within[i], real(1), real(alpha))
        expiry = [z3.If(server[i] == s, renewed, expiry[s]) for s in everyone]
        rank = [z3.If(server[i] == s, i, rank[s]) for s in everyone]
        stored = [z3.Or(held[s], server[i] == s) for s in everyone]
    if allocated:
        for s in everyone:
            online.append(when(server[-1] != s, maximum(expiry[s] - time[-1], real(0))))
    return [*facts, z3.Sum(online) > real(bound) * z3.Sum(offline)]


def counterexample(
    alpha: Fraction, servers: int, requests: int, bound: Fraction, *, correct: bool, allocated: bool
) -> Instance | None:
    solver = Solver(
        *violation(alpha, servers, requests, bound, correct=correct, allocated=allocated)
    )
    if not solver.satisfiable():
        return None
    rows = [
        (solver.value(time), str(solver.value(server) + 1), solver.holds(within))
        for time, server, within in zip(*_unknowns(requests), strict=True)
    ]
    return Instance.of(rows, rates=numbered([Fraction(1)] * servers))


def _unknowns(requests: int) -> tuple[list[Term], list[Term], list[Term]]:
    size = requests + 1
    return z3.RealVector("time", size), z3.IntVector("server", size), z3.BoolVector("within", size)
