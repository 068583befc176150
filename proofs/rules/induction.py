"""The one induction rule: an inductive invariant of a transition system, for any number of servers.

It asks for three things, as in Floyd-Hoare logic and in tools such as Ivy and mypyvy:

1. *Initiation:* the invariant holds at the start.
2. *Consecution:* if it holds before a step, it holds after it.
3. *Safety:* wherever a run may end, it implies the conclusion.

A state holds numbers, truth values and servers. One that is *per server* is a Python function of a
server. A fact is a formula, or a function of a server, which then means "for every server".

Formulas stay free of quantifiers. A universal goal is proved for the arbitrary server `ANYONE`
(Skolemisation). A universal premise is used only at that server and at those that the state and the
event name (instantiation). Both are sound, and neither bounds the number of servers.

A sum over all servers, a `Total`, is one more unknown. The rule knows three things about it: where
it starts, how a step changes it, and that it is positive or negative only if one of its terms is.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from types import SimpleNamespace
from typing import Any, NamedTuple

import z3

from adversary.solver import Term, real, when
from proofs.rules.smt import Obligation

State = Any
Fact = Any
SERVER = z3.IntSort()
FIRST, ANYONE = z3.IntVal(0), z3.Int("anyone")


class Action(NamedTuple):
    """One step: what it assumes, and the new values of the variables that it changes."""

    assumes: Sequence[Fact]
    sets: Mapping[str, Any]


class Total(NamedTuple):
    """A sum over all servers. The rule proves that it is 0 for all but finitely many."""

    term: Callable[[State, Term], Term]
    changes: Callable[[State, State], Sequence[Term]] = lambda old, event: [event.server, old.last]
    """Before a step and given its event: the servers whose term may change."""


@dataclass(frozen=True, eq=False)
class Part:
    """Some variables of a transition system. Its step may read those of other parts."""

    start: Mapping[str, Any]
    step: Callable[[State, State], Action]
    event: Mapping[str, Any] = field(default_factory=dict)
    parameters: Sequence[Term] = ()
    at_the_end: Callable[[State], Sequence[Fact]] = lambda state: []
    totals: Mapping[str, Total] = field(default_factory=dict)


@dataclass(frozen=True)
class Induction:
    """A transition system with an invariant. Calling it yields what a solver must prove."""

    parameters: Sequence[Term]
    """What is assumed of the constants."""
    start: Mapping[str, Any]
    event: Mapping[str, Any]
    """What the environment chooses in a step."""
    step: Callable[[State, State], Action]
    invariant: Mapping[str, Callable[[State], Fact]] = field(default_factory=dict)
    conclusion: Callable[[State], Term | Mapping[str, Fact]] = lambda state: {}
    at_the_end: Callable[[State], Sequence[Fact]] = lambda state: []
    """What is assumed of a state in which a run ends."""
    totals: Mapping[str, Total] = field(default_factory=dict)
    each_step: Callable[[State, State, State], Mapping[str, Fact]] = lambda old, event, new: {}
    """What follows for every step, by name."""
    opaque: Callable[[State, State], Sequence[Term]] = lambda old, event: []
    """Terms of a step that become unknowns. That proves more, and can spare Z3 their products."""
    parts: Sequence[Part] = ()
    lemmas: Sequence["Induction"] = ()
    """Their invariants and steps are taken as proved."""

    @classmethod
    def over(cls, parts: Sequence[Part], **statements: Any) -> "Induction":
        """Make the system in which all of `parts` step together."""

        def step(old: State, event: State) -> Action:
            steps = [part.step(old, event) for part in parts]
            for part, own in zip(parts, steps, strict=True):
                _check_names(own, part.start)
            return Action(
                [fact for s in steps for fact in s.assumes], _union(s.sets for s in steps)
            )

        return cls(
            parameters=[fact for part in parts for fact in part.parameters],
            start=_union(part.start for part in parts),
            event=_union(part.event for part in parts),
            step=step,
            at_the_end=lambda state: [fact for part in parts for fact in part.at_the_end(state)],
            totals=_union(part.totals for part in parts),
            parts=parts,
            **statements,
        )

    def resting_on(self, others: Iterable["Induction"]) -> "Induction":
        """More parts only add assumptions and variables, so what holds of fewer holds here too."""
        lemmas = [other for other in others if other.parts and {*other.parts} <= {*self.parts}]
        return replace(self, lemmas=lemmas)

    def __call__(self) -> Iterator[Obligation]:
        """Yield the obligations. So an induction can stand wherever a `Proof` takes a function."""
        rule = _Rule(self)
        opaque = self.opaque(rule.old, rule.event)
        hidden = [(term, z3.Real(f"opaque.{number}")) for number, term in enumerate(opaque)]
        for name, premises, goal in chain(rule.initiation(), rule.consecution(), rule.safety()):
            yield Obligation(
                name,
                [z3.substitute(premise, *hidden) for premise in premises] if hidden else premises,
                z3.substitute(goal, *hidden) if hidden else goal,
            )


class _Rule:
    """The obligations of one induction, about an unknown state `old`, an `event`, and `new`."""

    def __init__(self, proof: Induction) -> None:
        self.proof = proof
        self.event = SimpleNamespace(**proof.event)
        variables = {name: unknown(f"old.{name}", like) for name, like in proof.start.items()}
        sums = {name: z3.Real(f"old.{name}") for name in proof.totals}
        self.old = SimpleNamespace(**variables, **sums)
        self.action = _check_names(proof.step(self.old, self.event), proof.start)

        # The terms of a sum see only the variables, so no sum depends on another.
        self.before = SimpleNamespace(**variables)
        self.after = SimpleNamespace(**{**variables, **self.action.sets})
        new_sums = {name: sums[name] + self._rise(total) for name, total in proof.totals.items()}
        self.new = SimpleNamespace(**vars(self.after), **new_sums)

        self.servers = [v for v in (*variables.values(), *proof.event.values()) if _is_server(v)]
        self.old_signs: list[Term] = []
        self.new_signs: list[Term] = []
        for name, total in proof.totals.items():
            self.old_signs += self._signs(f"old_{name}", sums[name], total, self.before)
            self.new_signs += self._signs(f"new_{name}", new_sums[name], total, self.after)

        invariants = _invariant(proof, self.old)
        for lemma in proof.lemmas:
            invariants += _invariant(lemma, self.old)
        self.hypothesis = [*proof.parameters, *self._assume([*invariants, *self.old_signs])]

    def initiation(self) -> Iterator[Obligation]:
        """The invariant holds at the start, where only the first server adds to a sum."""
        totals, variables = self.proof.totals, SimpleNamespace(**self.proof.start)
        sums = {name: total.term(variables, FIRST) for name, total in totals.items()}
        invariant = _invariant(self.proof, SimpleNamespace(**self.proof.start, **sums))
        goals = instances(invariant, [ANYONE])
        for total in totals.values():
            goals.append(z3.Implies(ANYONE != FIRST, total.term(variables, ANYONE) == 0))
        if goals:
            yield Obligation("start", self.proof.parameters, z3.And(goals))

    def consecution(self) -> Iterator[Obligation]:
        """A step changes each sum as declared, keeps the invariant, and implies `each_step`."""
        proof, given = self.proof, list(self.action.assumes)
        for lemma in proof.lemmas:
            given += lemma.each_step(self.old, self.event, self.new).values()
        premises = [*self.hypothesis, *self._assume(given)]
        if proof.totals:
            unchanged = z3.And([self._unchanged_elsewhere(t) for t in proof.totals.values()])
            yield Obligation("step changes no other term of a sum", premises, unchanged)

        # Only now are the new sums known to be right, so only now may their signs be assumed.
        premises = [*premises, *self.new_signs]
        for name, conjunct in proof.invariant.items():
            goal = z3.And(instances([conjunct(self.new)], [ANYONE]))
            yield Obligation(f"step keeps: {name}", premises, goal)
        yield from _goals(premises, proof.each_step(self.old, self.event, self.new))

    def safety(self) -> Iterator[Obligation]:
        """Where a run ends, the invariant implies the conclusion."""
        premises = [*self.hypothesis, *self._assume(self.proof.at_the_end(self.old))]
        conclusion = self.proof.conclusion(self.old)
        if not isinstance(conclusion, Mapping):
            conclusion = {"conclusion": conclusion}
        yield from _goals(premises, conclusion)

    def _assume(self, facts: Sequence[Fact]) -> list[Term]:
        """Turn facts into premises. A universal one is stated of `ANYONE` and each named server."""
        plain = [fact for fact in facts if not callable(fact)]
        universal = z3.And([fact(ANYONE) for fact in facts if callable(fact)])
        copies = [z3.substitute(universal, (ANYONE, server)) for server in self.servers]
        return [*plain, universal, *copies]

    def _rise(self, total: Total) -> Term:
        """Add up how the declared terms change. A server that is declared twice counts once."""
        changed, rise = total.changes(self.old, self.event), real(0)
        for place, server in enumerate(changed):
            is_new = z3.And([server != earlier for earlier in changed[:place]])
            difference = total.term(self.after, server) - total.term(self.before, server)
            rise = rise + when(is_new, difference)
        return rise

    def _unchanged_elsewhere(self, total: Total) -> Term:
        elsewhere = z3.And([server != ANYONE for server in total.changes(self.old, self.event)])
        same = total.term(self.after, ANYONE) == total.term(self.before, ANYONE)
        return z3.Implies(elsewhere, same)

    def _signs(self, label: str, value: Term, total: Total, state: State) -> list[Term]:
        """Name a server with a positive term if the sum is positive, and likewise if negative."""
        above, below = z3.Ints(f"{label}_above {label}_below")
        self.servers += [above, below]
        return [
            z3.Implies(value > 0, total.term(state, above) > 0),
            z3.Implies(value < 0, total.term(state, below) < 0),
        ]


def _invariant(proof: Induction, state: State) -> list[Fact]:
    return [conjunct(state) for conjunct in proof.invariant.values()]


def _goals(premises: Sequence[Term], facts: Mapping[str, Fact]) -> Iterator[Obligation]:
    """An implication's condition joins the premises, so that it too is shown to be possible."""
    for name, goal in zip(facts, instances(facts.values(), [ANYONE]), strict=True):
        if z3.is_implies(goal):
            yield Obligation(name, [*premises, goal.arg(0)], goal.arg(1))
        else:
            yield Obligation(name, premises, goal)


def _check_names(step: Action, variables: Mapping[str, Any]) -> Action:
    if stray := step.sets.keys() - variables.keys():
        raise KeyError(f"the step sets {stray}, which the state does not have")
    return step


def _union(mappings: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    union: dict[str, Any] = {}
    for mapping in mappings:
        if twice := union.keys() & mapping.keys():
            raise KeyError(f"two parts define {twice}")
        union |= mapping
    return union


def only_if(condition: Term, old: State, step: Action) -> Action:
    """Take the step where `condition` holds, and else change nothing."""

    def either(one: Any, other: Any) -> Any:
        if callable(one):
            return lambda x: z3.If(condition, one(x), other(x))
        return z3.If(condition, one, other)

    return Action(
        [implying(condition, fact) for fact in step.assumes],
        {name: either(value, getattr(old, name)) for name, value in step.sets.items()},
    )


def implying(condition: Term, fact: Fact) -> Fact:
    if callable(fact):
        return lambda x: z3.Implies(condition, fact(x))
    return z3.Implies(condition, fact)


def instances(facts: Iterable[Fact], servers: Sequence[Term]) -> list[Term]:
    """List the facts as formulas, with each universal one stated of each of `servers`."""
    formulas: list[Term] = []
    for fact in facts:
        if callable(fact):
            formulas += map(fact, servers)
        else:
            formulas.append(fact)
    return formulas


def updated(values: Callable[[Term], Term], server: Term, value: Term) -> Callable[[Term], Term]:
    """Return the per-server variable `values`, with a new value at one server."""
    return lambda x: z3.If(x == server, value, values(x))


def _is_server(value: Any) -> bool:
    return not callable(value) and bool(value.sort() == SERVER)


def unknown(name: str, like: Any) -> Any:
    """Make an unknown of the same sort as `like`, for each server if that is per server."""
    if callable(like):
        return z3.Function(name, SERVER, like(FIRST).sort())
    return z3.Const(name, like.sort())
