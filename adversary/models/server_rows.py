"""One server under a local rule, in whole ticks. Both models of any number of servers build on it.

A model is a multiset rewriting system, as in counter abstraction: a state is a bag of parts, and a
`Rewrite` replaces some of them by others. docs/any-servers.md shows that each model is sound.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple, Protocol

from adversary.tables.graphs import reachable
from adversary.tables.local_rule import LocalRule
from replication.errors import LimitReached
from replication.exact import common_measure, simplest

MAX_TICKS = 64
MAX_BELIEFS = 64
BOTH = (False, True)
Chance = Fraction | int


class Rewrite(NamedTuple):
    """A move of a model, with what it costs each side in ticks. The policy's cost is expected."""

    before: tuple[Hashable, ...]
    after: tuple[Hashable, ...]
    online: Chance = 0
    offline: int = 0


class Row(NamedTuple):
    """A server between two of its requests. Once its regular copy is over, `duration` is 0."""

    memory: int
    duration: int
    """The longest that it may have drawn."""
    age: int
    kept: bool
    """Whether the offline side keeps its copy through this gap.
    With correct predictions, this says instead that the gap is at most λ."""
    spread: int = 0
    """Its place in `ServerRules.spreads`. It is 0 if the duration is certain."""

    @property
    def left(self) -> int:
        """The ticks until its regular copy is surely over, or -1 after that."""
        return max(self.duration - self.age, -1)

    def __str__(self) -> str:
        text = f"{self.memory}:{self.duration}:{self.age}{'+' if self.kept else '-'}"
        return f"{text}~{self.spread}" if self.spread else text


class Serving(NamedTuple):
    """How a request can find its server: what the rule sees, and the chance of a transfer."""

    hit: bool
    came_within: bool
    miss: Chance


class ServerRules:
    """With `averaged`, a row has the distribution of the rule's draws, and its `memory` numbers a
    distribution of memories. Otherwise the adversary chooses each draw, which can only cost more.
    """

    def __init__(self, rule: LocalRule[Fraction], *, correct: bool, averaged: bool = False) -> None:
        if averaged and depends_on_hit(rule):
            raise LimitReached("the servers' draws are not independent, since the rule reads `hit`")
        self.rule, self.correct, self.averaged = rule, correct, averaged
        lengths = [rule.transfer_cost, *(reaction.duration for reaction in rule.reactions)]
        self.tick = common_measure(lengths)
        self.transfer, self.longest = (
            self._ticks(lengths[0]),
            self._ticks(max(lengths[1:], default=0)),
        )
        if (ticks := max(self.transfer, self.longest)) > MAX_TICKS:
            raise LimitReached(
                f"λ and the durations need {ticks} ticks, and the limit for any number of servers "
                f"is {MAX_TICKS}; use simple fractions, such as 1/3 for 0.333"
            )
        names = [rule.start, *sorted({situation.memory for situation in rule.rows} - {rule.start})]
        self._beliefs: list[dict[str, Chance]] = [{name: 1} for name in names]
        self.spreads: list[dict[int, Chance]] = [{0: 1}]
        """For each kind of draw, the chance of each shortfall from the longest duration."""
        # Past this age, a row has nothing new to tell.
        self._oldest = self.transfer if correct else self.transfer + 1
        if not (correct or rule.reads_came_within):
            self._oldest = 1
        self._renewals: dict[tuple[int, bool, bool], list[Row]] = {}
        self.unused = Row(0, 0, self._oldest, kept=False)
        """A server before its first request."""
        self.first_rows = self.renewed(0, hit=True, came_within=False)
        """The server of r0, just after it."""
        self.rows = list(reachable([self.unused, *self.first_rows], self._next_rows))

    def _ticks(self, length: Fraction | int) -> int:
        return int(length / self.tick)

    def may_wait(self, row: Row) -> bool:
        return not (self.correct and row.kept and row.age >= self.transfer)

    def older(self, row: Row) -> Row:
        if row.left > 0:
            return row._replace(age=row.age + 1)
        return row._replace(duration=0, age=min(row.age + 1, self._oldest))

    def alive(self, row: Row) -> Chance:
        """The chance that its regular copy lasts through the next tick."""
        return sum(chance for short, chance in self.spreads[row.spread].items() if row.left > short)

    def storage(self, rows: list[Row]) -> Chance:
        """What these servers store in the next tick, with a special copy if all theirs are over."""
        copies: Chance = 0
        all_over: Chance = 1
        for chance in map(self.alive, rows):
            copies, all_over = copies + chance, all_over * (1 - chance)
        return copies + all_over

    def servings(self, row: Row, *, keeper: bool) -> Iterator[Serving]:
        """A `keeper` is sure to have a copy if it has drawn its longest duration."""
        for is_short in self._gap_is_short(row):
            for in_time in self._meets_a_copy_that_ends_now(row, is_short):
                miss = sum(
                    chance
                    for short, chance in self.spreads[row.spread].items()
                    if row.left < short or (row.left == short and not in_time)
                    if short or not keeper
                )
                came_within = bool(is_short) and self.rule.reads_came_within
                yield Serving(not (miss or self.averaged), came_within, miss)

    def _gap_is_short(self, row: Row) -> tuple[bool | None, ...]:
        """Whether the gap of a request now is at most λ. None if that does not matter."""
        if self.correct:
            return (row.kept,) if row.kept or row.age >= self.transfer else ()
        if not self.rule.reads_came_within:
            return (None,)
        return BOTH if row.age == self.transfer else (row.age < self.transfer,)

    def _meets_a_copy_that_ends_now(self, row: Row, is_short: bool | None) -> tuple[bool, ...]:
        """Rounding can hide on which side of an expiry a request is, unless its gap tells."""
        if row.left not in self.spreads[row.spread] or (is_short and row.age >= self.transfer):
            return (True,)
        return (False,) if is_short is False and row.age <= self.transfer else BOTH

    def _next_rows(self, row: Row) -> Iterator[Row]:
        if self.may_wait(row):
            yield self.older(row)
        for keeper in BOTH:
            for hit, came_within, _ in self.servings(row, keeper=keeper):
                yield from self.renewed(row.memory, hit, came_within)

    def renewed(self, memory: int, hit: bool, came_within: bool) -> list[Row]:
        """The rows that a request can leave behind."""
        if (case := (memory, hit, came_within)) not in self._renewals:
            self._renewals[case] = self._renew(*case)
        return self._renewals[case]

    def _renew(self, memory: int, hit: bool, came_within: bool) -> list[Row]:
        rows = []
        for within, kept in product(BOTH, BOTH):
            if within != kept and self.correct:
                continue
            outcomes = [
                (chance * share, new, self._ticks(duration))
                for name, chance in self._beliefs[memory].items()
                for new, duration, share in self.rule.step(
                    name, within=within, hit=hit, came_within=came_within
                )
            ]
            cases = [outcomes] if self.averaged else [[(1, *each[1:])] for each in outcomes]
            rows += [self._row_of(case, kept) for case in cases]
        return list(dict.fromkeys(rows))

    def _row_of(self, outcomes: list[tuple[Any, str, int]], kept: bool) -> Row:
        longest = max(duration for _, _, duration in outcomes)
        belief, spread = defaultdict[str, Chance](int), defaultdict[int, Chance](int)
        for chance, memory, duration in outcomes:
            belief[memory] += simplest(chance)
            spread[longest - duration] += simplest(chance)
        if belief not in self._beliefs:
            self._beliefs.append(belief)
            if len(self._beliefs) > MAX_BELIEFS + len(self.rule.rows):
                raise LimitReached("the distribution of a server's memory does not settle")
        if spread not in self.spreads:
            self.spreads.append(spread)
        return Row(self._beliefs.index(belief), longest, 0, kept, self.spreads.index(spread))


class Model(Protocol):
    rules: ServerRules
    starts: list[tuple[Hashable, ...]]
    """The parts that can be there just after r0."""

    def moves(self) -> Iterator[Rewrite]: ...


def depends_on_hit(rule: LocalRule[Fraction]) -> bool:
    """A hit can be owed to the special copy, and so to the draws of other servers."""
    return any(
        rule.rows.get(situation._replace(hit=False), row) != row
        for situation, row in rule.rows.items()
    )
