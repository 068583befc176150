"""The one induction rule: an inductive invariant of a machine, for any number of servers.

It asks for three things, as in Floyd-Hoare logic and in tools such as Ivy and mypyvy:

1. *Initiation:* the invariant holds at the start.
2. *Consecution:* if it holds before a step, it holds after it.
3. *Safety:* wherever a run may end, it implies the conclusion.

Formulas stay free of quantifiers. A goal about every server is proved of an arbitrary one
(Skolemisation). A premise about every server is used only of that one, and of those that the state
and the event name (instantiation). Both are sound, and neither bounds the number of servers.

A sum over all servers, a `Total`, is one more unknown. The rule knows three things about it: where
it starts, how a step changes it, and that it is positive or negative only if one of its terms is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import z3

from proofs.rules.arguments import ANYONE, Facts, Lemma, Obligation, goals
from proofs.rules.logic import And, Implies
from proofs.rules.machine import Total
from proofs.rules.sorts import Bool, Expr, Real
from proofs.rules.terms import Assignment, Value, at_server, instantiated, name_of, symbols_of
from proofs.rules.unknowns import FIRST, X, new_real, new_server


@dataclass(frozen=True, eq=False, kw_only=True)
class Induction(Lemma):
    invariant: Facts = field(default_factory=dict)
    each_step: Facts = field(default_factory=dict)
    """What holds of each event, and of the state before it."""
    termwise: Sequence[Total] = ()
    """Combinations of sums. The proof may use that one is negative only if one of its terms is."""
    opaque: Sequence[Real] = ()
    """Terms of a step that become unknowns. That proves more, and can spare Z3 their products."""
    method = "Z3 induction"

    @property
    def of_steps(self) -> Facts:
        """All that it shows of each step."""
        assumed = [fact for part in self.establishes for fact in part.assumes]
        return {
            **self.each_step,
            **{name: self.machine.after(fact) for name, fact in self.always.items()},
            **{f"step meets assumption {n}": fact for n, fact in enumerate(assumed, 1)},
        }

    @property
    def stated(self) -> list[Bool]:
        return [*super().stated, *self.each_step.values()]

    def obligations(self, lemmas: Sequence[Lemma] = ()) -> Iterator[Obligation]:
        rule = _Rule(self, self.usable(lemmas))
        hidden = [(term, new_real(f"opaque.{number}")) for number, term in enumerate(self.opaque)]
        for name, premises, goal in chain(rule.initiation(), rule.consecution(), rule.safety()):
            if hidden:
                goal, *premises = (z3.substitute(fact, *hidden) for fact in (goal, *premises))
            yield Obligation(name, premises, goal)


class _Rule:
    """The obligations of one induction. A variable stands for its value before the step."""

    def __init__(self, proof: Induction, lemmas: Sequence[Lemma]) -> None:
        self.proof, self.machine, self.lemmas = proof, proof.machine, lemmas
        self.inductions = [lemma for lemma in lemmas if isinstance(lemma, Induction)]
        self._check_names()
        self.servers = [ANYONE, *self.machine.named_servers]
        self.new_totals = [total.after(self.machine) for total in proof.totals]
        old_signs, self.new_signs = self._signs(proof.totals), self._signs(self.new_totals)
        self.compared = [self._negative(total) for total in proof.termwise]
        invariants = [f for each in (proof, *self.inductions) for f in each.invariant.values()]
        self.hypothesis = [*self.machine.given, *instantiated(invariants, self.servers), *old_signs]

    def _check_names(self) -> None:
        proof = self.proof
        if any(
            part.start or part.event or part.constants or part.given or part.at_the_end
            for part in proof.establishes
        ):
            raise ValueError("an established part may have nothing but assumptions about steps")
        # A sum depends on no other sum, and nothing here says how a step changes a lemma's sums.
        self.machine.check_names(of_states=[total.term for total in proof.totals])
        own = [total.value for total in proof.totals]
        self.machine.check_names(own, of_states=proof.invariant.values())
        proof.check_statement(self.lemmas)
        sums = [*own, *(total.after(self.machine).value for total in proof.totals)]
        declared = [*sums, *self.machine.constants, *self.machine.variables, *self.machine.event]
        if symbols_of(total.value for total in proof.termwise) - symbols_of([*declared, ANYONE]):
            raise NameError("a sum is neither among the totals nor an event")
        if symbols_of(proof.always.values()) & set(map(name_of, (*own, *self.machine.event))):
            raise NameError("a fact about the state after a step mentions a sum or an event")

    def initiation(self) -> Iterator[Obligation]:
        """The invariant holds at the start, where only the first server adds to a sum."""
        totals = self.proof.totals
        summed = Assignment({total.value: at_server(total.term, FIRST) for total in totals})
        facts = [summed(fact) for fact in self.proof.invariant.values()]
        facts += [Implies(X != FIRST, total.term == 0) for total in totals]
        if facts:
            goal = at_server(self.machine.initially(And(*facts)), ANYONE)
            yield Obligation("start", self.machine.given, goal)

    def consecution(self) -> Iterator[Obligation]:
        """A step changes each sum as declared, keeps the invariant, and implies the rest."""
        proof, machine = self.proof, self.machine
        known = [fact for lemma in self.inductions for fact in lemma.of_steps.values()]
        premises = [*self.hypothesis, *instantiated([*machine.assumes, *known], self.servers)]
        changed = list(zip(proof.totals, self.new_totals, strict=True))
        unchanged = [
            Implies(And(*(X != server for server in old.changes)), new.term == old.term)
            for old, new in changed
            if old.changes is not None
        ]
        if unchanged:
            goal = at_server(And(*unchanged), ANYONE)
            yield Obligation("step changes no other term of a sum", premises, goal)

        # Only now are the new sums known to be right, so only now may their signs be assumed.
        premises = [*premises, *self.new_signs, *self.compared]
        new_sums: dict[Expr, Value] = {old.value: new.value for old, new in changed}
        after = Assignment(
            {**{each: machine.after(each) for each in machine.variables}, **new_sums}
        )
        for name, fact in proof.invariant.items():
            yield Obligation(f"step keeps: {name}", premises, at_server(after(fact), ANYONE))
        yield from goals(premises, proof.of_steps)

    def safety(self) -> Iterator[Obligation]:
        """Where a run ends, the invariant and the lemmas imply the conclusion."""
        concluded = [fact for lemma in self.lemmas for fact in lemma.conclusion.values()]
        at_the_end = instantiated([*self.machine.at_the_end, *concluded], self.servers)
        event = set(map(name_of, self.machine.event))
        of_this_state = [fact for fact in self.compared if not event & symbols_of([fact])]
        yield from goals([*self.hypothesis, *at_the_end, *of_this_state], self.proof.conclusion)

    def _signs(self, totals: Sequence[Total]) -> list[Bool]:
        return [self._negative(each) for total in totals for each in (total, -total)]

    def _negative(self, total: Total) -> Bool:
        """Name a server with a negative term, if the sum is negative."""
        self.servers.append(witness := new_server(f"witness.{len(self.servers)}"))
        return Implies(total.value < 0, at_server(total.term, witness) < 0)
