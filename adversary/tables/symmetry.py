"""Symmetry reduction: servers may be merged if renaming them changes no row of the table."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from adversary.tables.table import Configuration, Effect, Reactions, Situation, Table
from replication.events import Event

Swap = Mapping[int, int]


def is_symmetric(table: Table) -> bool:
    """Whether each renaming within the table's groups commutes with every row."""
    for swap in neighbour_swaps(table.groups):
        if any(table.rates[one] != table.rates[other] for one, other in swap.items()):
            return False
        for (before, (kind, server), came_within), row in table.rows.items():
            event = Event(kind, swap.get(server, server))
            twin = table.rows.get(Situation(swapped(before, swap), event, came_within))
            if distribution(twin) != distribution(row, swap):
                return False
    return True


def neighbour_swaps(groups: Iterable[Sequence[int]]) -> list[Swap]:
    """These generate every renaming within the groups."""
    return [{one: other, other: one} for group in groups for one, other in pairwise(group)]


def swapped(configuration: Configuration, swap: Swap) -> Configuration:
    slots = configuration.servers
    return configuration._replace(servers=tuple(slots[swap.get(s, s)] for s in range(len(slots))))


def distribution(row: Reactions | str | None, swap: Swap | None = None) -> dict[Effect, Fraction]:
    """The chance of each effect, with two servers swapped. An error has no effects."""
    chances: dict[Effect, Fraction] = {}
    for chance, effect in row if isinstance(row, tuple) else ():
        if swap:
            timers = tuple((swap.get(server, server), time) for server, time in effect.timers)
            effect = Effect(swapped(effect.after, swap), timers, effect.transfers)
        chances[effect] = chances[effect] + chance if effect in chances else chance
    return chances
