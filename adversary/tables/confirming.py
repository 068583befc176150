"""Confirm every row of a table on the user's own Python.

The table comes from the sealed program, which has no hidden state. So if the user's own object
takes each row in the same way, and remembers equal values under each name, the two act alike on
every instance. A flaw in the copy then ends in a refusal, and never in a verdict.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NoReturn

from adversary.tables.steps import take_step
from adversary.tables.table import Reactions, Situation, Table
from replication.chance import Scripted
from replication.engine import Engine
from replication.errors import PolicyError, Unsealable
from replication.policy import Policy
from replication.sealing.comparison import trial


def confirm_rows(policy: Policy, table: Table, rows: Mapping[Situation, Reactions | str]) -> None:
    """`rows` are in an order in which each configuration is reached before it is left."""
    draw = Scripted()
    engine = Engine(policy, table.transfer_cost, table.rates, draw=draw)
    engine.knows_time = False
    memories: dict[str, object] = {table.start.shared: None}

    def outcome(situation: Situation) -> tuple[Any, ...]:
        started = take_step(engine, situation, memories)
        state, system = engine.state, engine.system
        slots = [(server in state.since, server in state.timers) for server in system.servers]
        return (slots, started, state.transfers), [*system.state, system.shared]

    with trial(policy, changes_itself=False):
        for situation, row in rows.items():
            try:
                branches = list(draw.branches(partial(outcome, situation)))
            except PolicyError as error:
                if not isinstance(row, str):
                    _refuse(policy, situation, f"only the policy fails ({error})")
                continue
            if isinstance(row, str):
                _refuse(policy, situation, f"only the program fails ({row})")
            if [(each.chance, each.result[0]) for each in branches] != list(_moves(row)):
                _refuse(policy, situation, "they keep other copies or set other timers")
            for branch, (_, (after, *_)) in zip(branches, row, strict=True):
                names = [*(slot.memory for slot in after.servers), after.shared]
                for name, value in zip(names, branch.result[1], strict=True):
                    if (known := memories.setdefault(name, value)) is not value and known != value:
                        _refuse(policy, situation, "they remember other values")


def _moves(row: Reactions) -> Iterator[tuple[Any, ...]]:
    for chance, (after, timers, transfers) in row:
        yield chance, ([(slot.holds, slot.running) for slot in after.servers], timers, transfers)


def _refuse(policy: Policy, situation: Situation, how: str) -> NoReturn:
    (slots, _), (kind, server), _ = situation
    raise Unsealable(
        f"{type(policy).__name__} parts from its sealed program on the event `{kind}` at server "
        f"{server}, whose memory is {slots[server].memory[:60]}: {how}. It depends on something "
        "that could not be copied; keep its constants and its memory as numbers, text and tuples"
    )
