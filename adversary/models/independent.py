"""The small model of any number of servers, for any predictions: each server is on its own.

A gap that the offline side keeps pays for the special copy, as if it were the only such gap. Only
the last two servers are followed together, since the horizon cost stops at the last request.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from adversary.models.server_rows import BOTH, Rewrite, Row, ServerRules
from adversary.tables.graphs import reachable

RUNNING = "running"
"""The one part that stands for the instance, until that has come to its `Finale`."""


class Finale(NamedTuple):
    """The last two servers to be requested. Only the `last` gets any more requests."""

    last_but_one: Row
    last: Row

    def __str__(self) -> str:
        return f"{self.last_but_one} then {self.last}"


class IndependentModel:
    """An instance with one server is not in it: there the policy pays just the optimum."""

    def __init__(self, rules: ServerRules) -> None:
        self.rules = rules
        self.starts: list[tuple[Hashable, ...]] = [(RUNNING, row) for row in rules.first_rows]

    def moves(self) -> Iterator[Rewrite]:
        rules, finales = self.rules, []
        yield Rewrite((), (rules.unused,))
        yield Rewrite((), (), 1, 1)  # a tick that no kept gap spans
        for row in rules.rows:
            online = 1 if row.kept else rules.alive(row)
            yield Rewrite((row,), (rules.older(row),), online, int(row.kept))
            yield from self._requests(row)
            if not row.kept:
                yield Rewrite((row,), ())  # it has had its last request
            for last in rules.rows if row.age == 0 and not row.kept else ():
                finales.append(Finale(row._replace(memory=0), last))
                yield Rewrite((RUNNING, row, last), (finales[-1],))
        for finale in reachable(finales, self._next_finales):
            yield from self._in_finale(finale)

    def _requests(self, row: Row) -> Iterator[Rewrite]:
        """Any server may be the one with the special copy."""
        transfer = self.rules.transfer
        servings = (each for keeper in BOTH for each in self.rules.servings(row, keeper=keeper))
        for hit, came_within, miss in dict.fromkeys(servings):
            for after in self.rules.renewed(row.memory, hit, came_within):
                yield Rewrite((row,), (after,), transfer * miss, 0 if row.kept else transfer)

    def _in_finale(self, finale: Finale) -> Iterator[Rewrite]:
        # The offline side stores one copy, whether the last server keeps its gap or not.
        older = Finale(*map(self.rules.older, finale))
        yield Rewrite((finale,), (older,), self.rules.storage(list(finale)), 1)
        for _, (after,), online, offline in self._requests(finale.last):
            assert isinstance(after, Row)
            yield Rewrite((finale,), (finale._replace(last=after),), online, offline)
        if finale.last.age == 0 and not finale.last.kept:
            yield Rewrite((finale,), ())

    def _next_finales(self, finale: Finale) -> Iterator[Finale]:
        parts = (part for move in self._in_finale(finale) for part in move.after)
        return (part for part in parts if isinstance(part, Finale))
