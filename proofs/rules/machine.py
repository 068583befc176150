"""State machines, for any number of servers, that are put together from parts.

Three kinds of unknown occur. A *constant* keeps its value for a whole run. A *variable* belongs to
the state. An *event* is chosen afresh for each step, by the adversary or as a guess of the proof.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import cast

from proofs.rules.logic import TRUE, And, If, Implies, real, when
from proofs.rules.sorts import Bool, Expr, Real, Server, Sort
from proofs.rules.terms import (
    Assignment,
    Value,
    at_server,
    is_server,
    name_of,
    simplified,
    symbols_of,
)
from proofs.rules.unknowns import X, new_real


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    """Some variables, and how a step changes them. It may read the unknowns of other parts."""

    constants: Sequence[Expr] = ()
    given: Sequence[Bool] = ()
    """What is assumed of the constants."""
    start: Mapping[Expr, Value] = field(default_factory=dict)
    """Each variable, with its value just after r0."""
    event: Sequence[Expr] = ()
    assumes: Sequence[Bool] = ()
    """What a step assumes, of the state before it and of its event."""
    sets: Mapping[Expr, Value] = field(default_factory=dict)
    """The values after a step, in terms of those before it."""
    at_the_end: Sequence[Bool] = ()
    """What is assumed of a state in which a run ends."""

    @cached_property
    def reads(self) -> tuple[set[str], set[str], set[str]]:
        """The unknowns that it mentions before a run, in a step, and at the end."""
        first = [value for value in self.start.values() if isinstance(value, Expr)]
        later = [value for value in self.sets.values() if isinstance(value, Expr)]
        return (
            symbols_of([*self.given, *first]),
            symbols_of([*self.assumes, *self.sets, *later]),
            symbols_of(self.at_the_end),
        )


class Machine:
    """Parts that take each step together. A part that is named twice counts once."""

    def __init__(self, *members: "Part | Machine") -> None:
        nested = (each.parts if isinstance(each, Machine) else [each] for each in members)
        self.parts: tuple[Part, ...] = tuple(dict.fromkeys(p for parts in nested for p in parts))
        self.constants = [symbol for part in self.parts for symbol in part.constants]
        self.variables = [symbol for part in self.parts for symbol in part.start]
        self.event = [symbol for part in self.parts for symbol in part.event]
        self.given = [fact for part in self.parts for fact in part.given]
        self.assumes = [fact for part in self.parts for fact in part.assumes]
        self.at_the_end = [fact for part in self.parts for fact in part.at_the_end]

    def initially(self, term: Sort) -> Sort:
        """The term's value just after r0."""
        return self._start(term)

    def after(self, term: Sort) -> Sort:
        """The term's value after a step, in terms of the state before it and of its event."""
        return self._step(term)

    @cached_property
    def _start(self) -> Assignment:
        return Assignment({key: value for part in self.parts for key, value in part.start.items()})

    @cached_property
    def _step(self) -> Assignment:
        return Assignment({key: value for part in self.parts for key, value in part.sets.items()})

    @property
    def named_servers(self) -> list[Server]:
        """Those that the state and the event name."""
        return [cast(Server, each) for each in (*self.variables, *self.event) if is_server(each)]

    def only_if(self, condition: Bool) -> "Machine":
        """The machine that takes this one's step where `condition` holds, and else stands still."""
        return Machine(*(_only_if(part, condition) for part in self.parts))

    def check_names(self, sums: Iterable[Expr] = (), of_states: Iterable[Expr] = ()) -> None:
        """Refuse a name with two meanings, and an unknown where it has no value.

        Either would tie unknowns together that are free, and so leave some runs out.
        """
        constants = {name_of(X), *map(name_of, self.constants)}
        state = [*constants, *map(name_of, (*self.variables, *sums))]
        names = Counter([*state, *map(name_of, self.event)])
        if twice := [name for name, count in names.items() if count > 1]:
            raise NameError(f"two parts define {twice}")
        _require(symbols_of(of_states), state, "a fact about states mentions")
        for part in self.parts:
            at_first, in_a_step, at_last = part.reads
            _require(at_first, constants, "a start mentions")
            _require(in_a_step, names, "a step mentions")
            _require(at_last, state, "an end mentions")
            _require(map(name_of, part.sets), map(name_of, part.start), "a part sets")
            if len(set(map(name_of, part.sets))) < len(part.sets):
                raise NameError("a part sets one variable twice")


def _require(used: Iterable[str], declared: Iterable[str], fault: str) -> None:
    if stray := set(used) - set(declared):
        raise NameError(f"{fault} {sorted(stray)}, which it does not have")


@cache
def _only_if(part: Part, condition: Bool) -> Part:
    step = Assignment(part.sets)
    return replace(
        part,
        assumes=[Implies(condition, fact) for fact in part.assumes],
        sets={variable: If(condition, step(variable), variable) for variable in part.start},
    )


@dataclass(frozen=True, eq=False)
class Total:
    """`value` is the sum of `term` over all servers `X`."""

    value: Real
    term: Real
    changes: Sequence[Server] | None = None
    """The only servers whose term a step changes. Without them, all may change."""

    @classmethod
    def only_at(cls, server: Server, value: Real) -> "Total":
        return cls(value, when(X == server, value))

    def __add__(self, other: "Total") -> "Total":
        return Total(self.value + other.value, self.term + other.term)

    def __neg__(self) -> "Total":
        return Total(-self.value, -self.term)

    def __sub__(self, other: "Total") -> "Total":
        return self + -other

    def after(self, machine: Machine) -> "Total":
        """The sum after a step. A server that is named twice counts once."""
        term = machine.after(self.term)
        if self.changes is None:
            return Total(new_real(f"new.{self.value}"), term)
        rise = real(0)
        for place, server in enumerate(self.changes):
            is_new = And(*(server != earlier for earlier in self.changes[:place]))
            rise += when(is_new, at_server(term - self.term, server))
        return Total(self.value + rise, term)


class Walk:
    """Takes a machine through given steps, and collects what they assume."""

    def __init__(self, machine: Machine, state: Mapping[Expr, Value] | None = None) -> None:
        """Start from `state`. A variable that it leaves out stays unknown."""
        self.machine, self.assumed = machine, list[Bool]()
        self.state: Mapping[Expr, Value] = state or {}

    @classmethod
    def from_start(cls, machine: Machine) -> "Walk":
        return cls(machine, {each: machine.initially(each) for each in machine.variables})

    def __call__(self, term: Sort) -> Sort:
        """The term's value after the steps so far."""
        return Assignment(self.state)(term)

    def step(self, event: Mapping[Expr, Value], only_if: Bool = TRUE) -> None:
        before = Assignment({**self.state, **event})
        self.assumed += [Implies(only_if, before(fact)) for fact in self.machine.assumes]
        self.state = {
            each: simplified(If(only_if, before(self.machine.after(each)), before(each)))
            for each in self.machine.variables
        }
