"""The one induction rule: start, step, conclusion, for any number of servers.

A state holds numbers, truth values and servers. One that is *per server* is a Python function of a
server. A fact is a formula, or a function of a server, which then means "for every server".

Formulas stay free of quantifiers. A universal goal is proved for a fresh server, and a universal
premise is used only at the servers that the obligation names. Nothing bounds their number.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import z3

from adversary.solver import Term, real, when
from proofs.evidence.smt import Obligation

State = Any
Fact = Any
SERVER = z3.IntSort()
FIRST, ANYONE = z3.IntVal(0), z3.Int("anyone")


class Step(NamedTuple):
    assumes: Sequence[Fact]
    sets: Mapping[str, Any]


class Total(NamedTuple):
    """A sum over all servers. The rule proves that it is 0 for all but finitely many."""

    term: Callable[[State, Term], Term]
    changes: Callable[[State, State], Sequence[Term]] = lambda old, event: [event.server, old.last]
    """Before a step and given its event: the servers whose term may change."""


@dataclass(frozen=True)
class Induction:
    parameters: Sequence[Term]
    """What is assumed of the constants."""
    start: Mapping[str, Any]
    event: Mapping[str, Any]
    """What the environment chooses in a step."""
    step: Callable[[State, State], Step]
    invariant: Mapping[str, Callable[[State], Fact]]
    conclusion: Callable[[State], Term]
    at_the_end: Callable[[State], Sequence[Fact]] = lambda state: []
    totals: Mapping[str, Total] = field(default_factory=dict)

    def __call__(self) -> Iterator[Obligation]:
        first = SimpleNamespace(**self.start)
        old = SimpleNamespace(
            **{name: _unknown(f"old.{name}", like) for name, like in self.start.items()}
        )
        vars(old).update({name: z3.Real(f"old.{name}") for name in self.totals})
        event = SimpleNamespace(**self.event)
        assumes, sets = self.step(old, event)
        if stray := sets.keys() - self.start.keys():
            raise KeyError(f"the step sets {stray}, which the state does not have")
        new = SimpleNamespace(**{**vars(old), **sets})
        named = [v for v in (*vars(old).values(), *self.event.values()) if _is_server(v)]
        empty, untouched, signs, later_signs = (list[Term]() for _ in range(4))
        for name, (term, changes) in self.totals.items():
            setattr(first, name, term(first, FIRST))
            empty.append(z3.Implies(ANYONE != FIRST, term(first, ANYONE) == 0))
            changed = changes(old, event)
            rise = [
                when(z3.And([x != y for y in changed[:i]]), term(new, x) - term(old, x))
                for i, x in enumerate(changed)
            ]
            setattr(new, name, getattr(old, name) + sum(rise, real(0)))
            elsewhere = z3.And([x != ANYONE for x in changed])
            untouched.append(z3.Implies(elsewhere, term(new, ANYONE) == term(old, ANYONE)))
            # A sum has a sign only if one of its terms has.
            for state, facts, age in ((old, signs, "old"), (new, later_signs, "new")):
                above, below = z3.Ints(f"{age}_{name}_above {age}_{name}_below")
                facts.append(z3.Implies(getattr(state, name) > 0, term(state, above) > 0))
                facts.append(z3.Implies(getattr(state, name) < 0, term(state, below) < 0))
                named += [above, below]

        def holds(state: State) -> list[Fact]:
            return [conjunct(state) for conjunct in self.invariant.values()]

        def premises(*facts: Fact) -> list[Term]:
            return [*self.parameters, *instances(facts, [*named, ANYONE])]

        yield Obligation(
            "start", self.parameters, z3.And(*instances(holds(first), [ANYONE]), *empty)
        )
        before = premises(*holds(old), *assumes, *signs)
        if untouched:
            yield Obligation("step changes no other term of a sum", before, z3.And(untouched))
        for name, conjunct in self.invariant.items():
            goal = z3.And(instances([conjunct(new)], [ANYONE]))
            yield Obligation(f"step keeps: {name}", before + later_signs, goal)
        ending = premises(*holds(old), *self.at_the_end(old), *signs)
        yield Obligation("conclusion", ending, self.conclusion(old))


def instances(facts: Iterable[Fact], servers: Sequence[Term]) -> list[Term]:
    return [each for fact in facts for each in (map(fact, servers) if callable(fact) else [fact])]


def updated(values: Callable[[Term], Term], server: Term, value: Term) -> Callable[[Term], Term]:
    return lambda x: z3.If(x == server, value, values(x))


def _is_server(value: Any) -> bool:
    return not callable(value) and bool(value.sort() == SERVER)


def _unknown(name: str, like: Any) -> Any:
    if callable(like):
        return z3.Function(name, SERVER, like(FIRST).sort())
    return z3.Const(name, like.sort())
