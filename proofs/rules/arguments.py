"""What a proof consists of: arguments, which yield obligations and may state a lemma.

A proof never retypes a lemma. It names the claims that it uses, and each argument is handed the
lemmas that their proofs state.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import z3

from proofs.rules.machine import Machine, Part, Total
from proofs.rules.sorts import Bool
from proofs.rules.terms import at_server, instantiated, symbols_of
from proofs.rules.unknowns import new_server

ANYONE = new_server("anyone")
"""A goal about every server is proved of this arbitrary one."""
Facts = Mapping[str, Bool]
"""Formulas, each under what it says in words."""


class Obligation(NamedTuple):
    name: str
    premises: Sequence[Bool]
    goal: Bool


class ManyPaths(Obligation):
    """Its goal is large but shallow, so Z3 is faster without its preprocessing."""


class Argument(ABC):
    method = "Z3"

    @abstractmethod
    def obligations(self, lemmas: Sequence["Lemma"] = ()) -> Iterable[Obligation]: ...


@dataclass(frozen=True)
class Direct(Argument):
    """Obligations that are written out, and need no lemma."""

    written: Callable[[], Iterable[Obligation]]
    method: str = "Z3"

    def obligations(self, lemmas: Sequence["Lemma"] = ()) -> Iterable[Obligation]:
        return self.written()


@dataclass(frozen=True, eq=False)
class Lemma(Argument):
    """An argument that states facts about all runs of a machine.

    They hold for every value of an unknown that the machine does not have.
    """

    machine: Machine
    always: Facts = field(default_factory=dict, kw_only=True)
    """What holds of the state after each step."""
    conclusion: Facts = field(default_factory=dict, kw_only=True)
    """What holds of the state in which a run ends."""
    totals: Sequence[Total] = field(default=(), kw_only=True)
    """The sums over all servers that it speaks of."""
    establishes: Sequence[Part] = field(default=(), kw_only=True)
    """Parts without unknowns of their own, whose assumptions each step is shown to meet."""

    def usable(self, lemmas: Sequence["Lemma"]) -> list["Lemma"]:
        """More parts only add assumptions and variables, so what holds of fewer holds here too."""
        parts = set(self.machine.parts)
        for lemma in lemmas:
            if parts >= {*lemma.machine.parts}:
                parts.update(lemma.establishes)
        return [lemma for lemma in lemmas if parts >= {*lemma.machine.parts}]

    def check_statement(self, lemmas: Sequence["Lemma"]) -> None:
        """Its users take each unknown that it does not declare for one of any value."""
        totals = {total for lemma in (self, *lemmas) for total in lemma.totals}
        self.machine.check_names([total.value for total in totals])
        borrowed = [total.value for total in totals - {*self.totals}]
        if stray := symbols_of(self.stated) & symbols_of([ANYONE, *borrowed]):
            raise NameError(f"it speaks of {sorted(stray)}, which is no unknown of its own")

    @property
    def stated(self) -> list[Bool]:
        established = (fact for part in self.establishes for fact in part.assumes)
        return [*self.always.values(), *self.conclusion.values(), *established]


@dataclass(frozen=True, eq=False)
class Derivation(Lemma):
    """What follows from the lemmas by algebra, with no look at the machine's steps."""

    moving_if: Bool | None = field(default=None, kw_only=True)
    """The machine stands still in some parts unless this holds. Their conclusions count too."""

    def obligations(self, lemmas: Sequence[Lemma] = ()) -> Iterator[Obligation]:
        if self.establishes:
            raise ValueError("only an induction looks at the steps, so only it can establish parts")
        usable, machine = self.usable(lemmas), self.machine
        servers = [ANYONE, *machine.named_servers]
        always = [fact for lemma in usable for fact in lemma.always.values()]
        yield from goals([*machine.given, *instantiated(always, servers)], self.always)

        if self.moving_if is not None:
            parts, guard = set(machine.parts), self.moving_if
            usable += [each for each in lemmas if parts >= {*each.machine.only_if(guard).parts}]
        self.check_statement(usable)
        at_the_end = [fact for lemma in usable for fact in lemma.conclusion.values()]
        yield from goals([*machine.given, *instantiated(at_the_end, servers)], self.conclusion)


def goals(premises: Sequence[Bool], facts: Facts) -> Iterator[Obligation]:
    """An implication's condition joins the premises, so that it too is shown to be possible."""
    for name, fact in facts.items():
        goal = at_server(fact, ANYONE)
        if z3.is_implies(goal):
            condition, consequence = goal.children()
            yield Obligation(name, [*premises, condition], consequence)
        else:
            yield Obligation(name, premises, goal)
