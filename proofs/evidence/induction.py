"""The one induction rule: start, step, conclusion, for any number of servers.

A state holds numbers, truth values and servers. One that is *per server* is a Python function of a
server. A fact is a formula, or a function of a server, which then means "for every server".

Formulas stay free of quantifiers. A universal goal is proved for a fresh server, and a universal
premise is used only at the servers that the obligation names. Nothing bounds their number.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import z3

from adversary.solver import Term, real, when
from proofs.evidence.smt import Obligation

State = Any
Fact = Any
SERVER = z3.IntSort()
FIRST, ANYONE = z3.IntVal(0), z3.Int("anyone")


class Action(NamedTuple):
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
    parameters: Sequence[Term]
    """What is assumed of the constants."""
    start: Mapping[str, Any]
    event: Mapping[str, Any]
    """What the environment chooses in a step."""
    step: Callable[[State, State], Action]
    invariant: Mapping[str, Callable[[State], Fact]] = field(default_factory=dict)
    conclusion: Callable[[State], Term | Mapping[str, Fact]] = lambda state: {}
    at_the_end: Callable[[State], Sequence[Fact]] = lambda state: []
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
        """The system in which all of `parts` step together."""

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
        old = SimpleNamespace(
            **{name: _unknown(f"old.{name}", like) for name, like in self.start.items()}
        )
        vars(old).update({name: z3.Real(f"old.{name}") for name in self.totals})
        event = SimpleNamespace(**self.event)
        hidden = [(term, z3.Real(f"opaque.{i}")) for i, term in enumerate(self.opaque(old, event))]
        for name, premises, goal in self._obligations(old, event):
            if hidden:
                goal, *premises = (z3.substitute(fact, *hidden) for fact in (goal, *premises))
            yield Obligation(name, premises, goal)

    def _obligations(self, old: State, event: State) -> Iterator[Obligation]:
        first = SimpleNamespace(**self.start)
        assumes, sets = _check_names(self.step(old, event), self.start)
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

        def holds(state: State, *proofs: Induction) -> list[Fact]:
            return [conjunct(state) for proof in proofs for conjunct in proof.invariant.values()]

        def everywhere(*facts: Fact) -> list[Term]:
            universal = z3.And([fact(ANYONE) for fact in facts if callable(fact)])
            copies = [z3.substitute(universal, (ANYONE, server)) for server in named]
            return [*(fact for fact in facts if not callable(fact)), universal, *copies]

        if starts := [*instances(holds(first, self), [ANYONE]), *empty]:
            yield Obligation("start", self.parameters, z3.And(starts))
        known = [*self.parameters, *everywhere(*holds(old, self, *self.lemmas), *signs)]
        each_step = self.each_step(old, event, new)
        if starts or each_step:
            given = [f for lemma in self.lemmas for f in lemma.each_step(old, event, new).values()]
            before = [*known, *everywhere(*assumes, *given), *later_signs]
            if untouched:
                unchanged = z3.And(untouched)
                # Without `later_signs`, which take the declared change of each sum for granted.
                plain = before[: -len(later_signs)]
                yield Obligation("step changes no other term of a sum", plain, unchanged)
            for name, fact in zip(self.invariant, holds(new, self), strict=True):
                yield Obligation(f"step keeps: {name}", before, z3.And(instances([fact], [ANYONE])))
            yield from _goals(before, each_step)
        conclusion = self.conclusion(old)
        yield from _goals(
            [*known, *everywhere(*self.at_the_end(old))],
            conclusion if isinstance(conclusion, Mapping) else {"conclusion": conclusion},
        )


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
    """The step where `condition` holds, and else no change."""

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
    return [each for fact in facts for each in (map(fact, servers) if callable(fact) else [fact])]


def updated(values: Callable[[Term], Term], server: Term, value: Term) -> Callable[[Term], Term]:
    return lambda x: z3.If(x == server, value, values(x))


def _is_server(value: Any) -> bool:
    return not callable(value) and bool(value.sort() == SERVER)


def _unknown(name: str, like: Any) -> Any:
    if callable(like):
        return z3.Function(name, SERVER, like(FIRST).sort())
    return z3.Const(name, like.sort())
