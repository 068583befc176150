"""The gap model: a bound under any predictions, from conditions that have no time in them.

Each copy is paid in advance for max(duration, λ), which covers the special time. With a bound of
at least 2, a server's gap then has four worst cases: a hit or a miss, after a short or a long gap.
A server's state is its memory and duration, and the potential gives each state three `Reserves`.
The reserve of r0's state is a debt, the *refund*, which the last two servers must win back.

proofs/coq/rules/GapModel.v has the same conditions, and proves that they give the bound.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from operator import add, sub
from typing import Any, NamedTuple

from adversary.models.real_time.moves import BOTH, Renewal, TickedRule
from adversary.models.real_time.polynomials import Quotient, convolved
from adversary.models.real_time.potential import PiecewisePotential
from adversary.models.real_time.zones import ZERO, Length, compare
from adversary.tables.graphs import reachable

REFUND = "refund"
"""Its name in a potential. No state has it, since a state's name ends in a duration."""


@dataclass(frozen=True)
class Amount:
    """A cost in ticks times the bound's denominator, as a polynomial in Bernstein's basis.

    The coefficients are whole numbers, or a solver's terms.
    """

    coefficients: Sequence[Any]

    def __add__(self, other: "Amount") -> "Amount":
        return Amount(list(map(add, self.coefficients, other.coefficients)))

    def __sub__(self, other: "Amount") -> "Amount":
        return Amount(list(map(sub, self.coefficients, other.coefficients)))

    def __le__(self, other: "Amount") -> list[Any]:
        """Return the tests, one for each coefficient."""
        return [own <= its for own, its in zip(self.coefficients, other.coefficients, strict=True)]


class Reserves(NamedTuple):
    phi: Amount
    """Pays for the server's future gaps."""
    warm: Amount
    """Is left in the end if the server is the last, counting the rest of the other one's copy."""
    cold: Amount
    """Is left without that copy."""


class GapCondition(NamedTuple):
    """All the tests of at least one alternative must hold."""

    subject: str
    alternatives: list[list[Any]]


class GapModel:
    """`scale` multiplies all the costs, to clear a potential's denominator."""

    def __init__(self, rule: TickedRule, bound: Quotient, scale: int = 1) -> None:
        self._rule, self._ends = rule, 1 if rule.interval.is_point else 2
        above, below, _ = bound.whole_on(rule.interval)
        self._above, self._below = ([each * scale for each in f] for f in (above, below))
        self.size = len(below) + self._ends - 1
        """The number of coefficients of an amount."""
        first = [rule.step(rule.start, within, hit, False) for within, hit in product(BOTH, BOTH)]
        self.states = list(reachable(dict.fromkeys(first), self._successors))
        self.counts = {REFUND: 1} | {repr(state): len(Reserves._fields) for state in self.states}
        """The names in a potential, with how many amounts each has."""

    def _successors(self, state: Renewal) -> Iterator[Renewal]:
        return (self._rule.step(state.memory, *seen) for seen in product(BOTH, repeat=3))

    def _cost(self, length: Length) -> Amount:
        return Amount(convolved(self._below, length[: self._ends]))

    def _earned(self, length: Length) -> Amount:
        """Return the bound times what the optimum pays."""
        return Amount(convolved(self._above, length[: self._ends]))

    def conditions(self, amounts: Mapping[str, Sequence[Amount]]) -> Iterator[GapCondition]:
        held = {state: Reserves(*amounts[repr(state)]) for state in self.states}
        [refund] = amounts[REFUND]
        rule, zero, transfer = self._rule, self._cost(ZERO), self._cost(self._rule.transfer)
        earned = self._earned(rule.transfer)
        yield GapCondition("a bound of at least 2", [transfer + transfer <= earned])
        for within in BOTH:
            r0 = held[rule.step(rule.start, within, True, False)]
            yield GapCondition("r0", [r0.phi <= refund])
            new = held[rule.step(rule.start, within, False, False)]
            gain = earned - transfer - new.phi
            yield GapCondition("a first request", [(zero <= gain) + (refund <= gain + new.warm)])
        for state in self.states:
            yield from self._gaps(state, held, refund)

    def _gaps(
        self, state: Renewal, held: Mapping[Renewal, Reserves], refund: Amount
    ) -> Iterator[GapCondition]:
        """Yield the conditions on the gap that begins in this state."""
        rule, old, zero = self._rule, held[state], self._cost(ZERO)
        transfer, kept = self._cost(rule.transfer), self._cost(state.duration)
        expires_early = compare(state.duration, rule.transfer) < 0
        advance = transfer if expires_early else kept
        ending = (advance <= old.phi) + (old.cold <= old.phi) + (old.warm <= old.phi + transfer)
        yield GapCondition(f"the last request after `{state}`", [ending])

        corners = [  # hit, short, what the rule pays, and what the optimum pays
            (True, True, zero, ZERO),
            (True, False, advance, rule.transfer),
            (False, False, advance + transfer, rule.transfer),
        ]
        if expires_early:
            corners.append((False, True, kept + transfer, state.duration))
        for (hit, short, online, offline), within in product(corners, BOTH):
            after = rule.step(state.memory, within, hit, short)
            new, subject = held[after], f"a gap from `{state}` to `{after}`"
            gain = self._earned(offline) - online + old.phi - new.phi
            cold, warm = gain + new.cold, gain + new.warm - self._cost(offline)
            yield GapCondition(subject, [(zero <= gain) + (old.cold <= cold)])
            while_warm = [(old.warm <= warm) + (refund <= warm)] if short else []
            yield GapCondition(subject, [refund <= cold, *while_warm])


def flaw(rule: TickedRule, bound: Quotient, potential: PiecewisePotential) -> str | None:
    """Say why the potential does not prove the bound on the rule's interval, if it does not."""
    model = GapModel(rule, bound, potential.denominator)
    for name, count in model.counts.items():
        if list(map(len, potential.values.get(name, ()))) != [model.size] * count:
            return f"the state `{name}` is missing or malformed"
    amounts = {name: list(map(Amount, potential.values[name])) for name in model.counts}
    for subject, alternatives in model.conditions(amounts):
        if not any(map(all, alternatives)):
            return f"the potential fails on {subject}"
    return None
