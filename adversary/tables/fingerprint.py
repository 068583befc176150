"""The fingerprint of a table, which survives comments, renaming and upgrades."""

import hashlib
from collections.abc import Iterator

from adversary.tables.graphs import reachable
from adversary.tables.table import Configuration, Reaction, Situation, Table


def fingerprint_of(table: Table) -> str:
    """Hash the rows that can be reached."""

    def successors(before: Configuration) -> Iterator[Configuration]:
        return (each.effect.after for _, each in table.reactions(table.situations(before)))

    configurations = reachable([table.start], successors)
    situations = (each for before in configurations for each in table.situations(before))
    lines = sorted(_row_text(*row) for row in table.reactions(situations))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _row_text(situation: Situation, reaction: Reaction) -> str:
    """Stored fingerprints depend on this text."""
    before, event, came_within = situation
    after, timers, transfers = reaction.effect
    text = (
        f"{tuple(map(tuple, before.servers))} {before.shared} {tuple(event)} "
        f"{tuple(map(tuple, after.servers))} {after.shared} "
        f"{[(server, str(duration)) for server, duration in timers]} {transfers}"
    )
    if reaction.chance != 1:
        text += f" {reaction.chance}"
    return f"{text} came within" if came_within else text
