"""A table as JSON that a person can read: one line for each outcome of each situation.

    {"before": {"copies": [0], "timers": [0]}, "on": ["beyond", 1], "transfers": 1,
     "set": [[1, "1/2"]], "after": {"copies": [0, 1], "timers": [0, 1]}}

Reading checks that each line is a legal move, so a table cannot win by breaking the rules.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from adversary.tables.local_rule import LocalRule
from adversary.tables.table import (
    Configuration,
    Effect,
    Reaction,
    Reactions,
    Situation,
    Slot,
    Table,
)
from replication.errors import InputError
from replication.events import Event, EventKind
from replication.exact import non_negative, one_of, positive, whole
from replication.files.text import member

_EMPTY = "None"  # the name of a memory that has not been set


def table_rows(table: Table) -> list[dict[str, object]]:
    """A situation in which the policy fails is left out."""
    lines: list[dict[str, object]] = []
    for (before, event, came_within), row in table.rows.items():
        for chance, (after, timers, transfers) in row if isinstance(row, tuple) else ():
            line: dict[str, object] = {"before": _written(before), "on": event}
            if table.reads_came_within and event.kind != EventKind.TIMER:
                line["came_within"] = came_within
            if chance != 1:
                line["chance"] = chance
            lines.append(line | {"transfers": transfers, "set": timers, "after": _written(after)})
    return lines


def rule_rows(rule: LocalRule[Fraction]) -> list[dict[str, object]]:
    """The same for a local rule. `proofs.checker.any_servers` reads these lines."""
    lines: list[dict[str, object]] = []
    for situation, row in sorted(rule.rows.items()):
        for memory, duration, chance in row:
            line: dict[str, object] = situation._asdict()
            if not rule.reads_came_within:
                del line["came_within"]
            if chance != 1:
                line["chance"] = chance
            lines.append(line | {"duration": duration, "new_memory": memory})
    return lines


def _written(configuration: Configuration) -> dict[str, object]:
    slots = list(enumerate(configuration.servers))
    written: dict[str, object] = {
        "copies": [server for server, slot in slots if slot.holds],
        "timers": [server for server, slot in slots if slot.running],
    }
    if any(slot.memory != _EMPTY for _, slot in slots):
        written["state"] = [slot.memory for _, slot in slots]
    if configuration.shared != _EMPTY:
        written["shared"] = configuration.shared
    return written


def read_table(
    lines: list[Any],
    transfer_cost: Fraction,
    rates: Sequence[Fraction],
    groups: Sequence[Sequence[int]],
) -> Table:
    rows: dict[Situation, Reactions] = {}
    for number, line in enumerate(lines, 1):
        try:
            situation, reaction = _read_line(line, len(rates))
        except (ValueError, TypeError) as error:
            raise InputError(f"line {number} of the table: {error}") from None
        rows[situation] = (*rows.get(situation, ()), reaction)
    if any(sum(chance for chance, _ in row) != 1 for row in rows.values()):
        raise InputError("the chances of a situation in the table do not add up to 1")
    start = _read_configuration({"copies": [0], "timers": []}, len(rates))
    return Table(transfer_cost, tuple(rates), start, rows, groups)


def _read_line(line: object, servers: int) -> tuple[Situation, Reaction]:
    before = _read_configuration(member(line, "before", dict), servers)
    after = _read_configuration(member(line, "after", dict), servers)
    assert isinstance(line, dict)
    kind, server = member(line, "on", list)
    kind = EventKind(one_of(kind, "the event", "within", "beyond", "timer"))
    event = Event(kind, whole(server, "the server", 0, servers - 1))
    timers = tuple(
        (whole(timed, "a timer's server", 0, servers - 1), non_negative(length, "a duration"))
        for timed, length in member(line, "set", list)
    )
    effect = Effect(after, timers, member(line, "transfers", int))
    _require_legal(before, event, effect)
    situation = Situation(before, event, line.get("came_within") is True)
    return situation, Reaction(positive(line.get("chance", 1), "chance"), effect)


def _read_configuration(written: dict[str, Any], servers: int) -> Configuration:
    copies, timers = member(written, "copies", list), member(written, "timers", list)
    memories, shared = written.get("state", [_EMPTY] * servers), written.get("shared", _EMPTY)
    if len(memories) != servers or not all(type(name) is str for name in [*memories, shared]):
        raise InputError('"state" must have a text for each server, and "shared" must be one')
    slots = (Slot(s in copies, name, s in timers) for s, name in enumerate(memories))
    return Configuration(tuple(slots), shared)


def _require_legal(before: Configuration, event: Event, effect: Effect) -> None:
    timed, new_copies = dict(effect.timers), 0
    for server, (old, new) in enumerate(zip(before.servers, effect.after.servers, strict=True)):
        fires = event == (EventKind.TIMER, server)
        is_requested = event.server == server and not fires
        if (new.holds or is_requested) and not old.holds:
            new_copies += 1
        may_run = server in timed or (old.running and not fires)
        if (new.running and not may_run) or (server in timed and not new.running):
            raise InputError(f"the timer of server {server} runs without being set, or the reverse")
    if effect.transfers < new_copies or not any(slot.holds for slot in effect.after.servers):
        raise InputError("it makes a copy without a transfer, or drops the last one")
