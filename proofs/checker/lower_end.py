"""Check the lower end of a ratio on any number of servers: a family of instances that tends to it.

The family is a cycle on a few servers, or a crowd of servers that all get the same requests.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from adversary.models.corners import CornerGraph, TransitionSystem
from adversary.tables.graphs import reachable
from adversary.tables.local_rule import LocalRule, LocalSituation
from adversary.tables.table import (
    Configuration,
    Effect,
    Reaction,
    Situation,
    Slot,
    Table,
    situations,
)
from proofs.checker.rejection import Document, require
from proofs.checker.walks import cycle_costs, path_costs
from replication.errors import InputError
from replication.events import EventKind, Predictions
from replication.exact import non_negative, whole
from replication.files.text import member

_MAX_SERVERS = 4


def check_lower_end(document: Document, rule: LocalRule[Fraction]) -> str:
    predictions, lower = Predictions(document["predictions"]), member(document, "lower", str)
    family = member(document, "family", dict)
    prefix, cycle = member(family, "prefix", list), member(family, "cycle", list)
    if family.get("servers") == "crowd":
        online, offline = crowd_costs(rule, predictions, prefix, cycle)
    else:
        online, offline, _ = cycle_costs(_graph(rule, family, predictions), prefix, cycle)
    if lower == "unbounded":
        require(online > 0 and offline == 0, "the family does not show an unbounded ratio")
        return "The competitive ratio is unbounded."
    ratio = non_negative(lower, "lower")
    require(online > 0 and online == ratio * offline, f"the family misses {lower}")
    statement = (
        f"No ratio below {lower} holds with any constant that does not depend on the number of "
        "servers."
    )
    if "strict_family" in document:
        family = member(document, "strict_family", dict)
        graph = _graph(rule, family, predictions)
        online, offline, _ = path_costs(graph, member(family, "path", list))
        require(offline, "the strict family costs the offline side nothing")
        statement += f" Without a constant, none below {Fraction(online) / offline} holds."
    return statement


def crowd_costs(
    rule: LocalRule[Fraction], predictions: Predictions, prefix: list[Any], cycle: list[Any]
) -> tuple[Any, Any]:
    """What one server pays for a lap of the cycle, or for its whole life if there is no cycle."""
    require(prefix and not rule.is_random, "a crowd needs a first request and a deterministic rule")
    transfer, is_correct = rule.transfer_cost, predictions == Predictions.CORRECT
    memory, duration, said_within = rule.start, Fraction(0), False
    states: list[tuple[str, Fraction, bool]] = []
    costs: list[tuple[Fraction, Fraction]] = []
    for visit in [*prefix, *cycle]:
        if type(visit) is not list or list(map(type, visit)) != [str, bool, bool]:
            raise InputError("a crowd's request must be [gap, whether it is ε later, within]")
        gap, late, within = non_negative(visit[0], "gap"), visit[1], visit[2]
        hit = bool(states) and (gap, late) <= (duration, False)
        came_within = bool(states) and (gap, late) <= (transfer, False)
        require(came_within == said_within or not is_correct, "the crowd breaks a prediction")
        offline = min(gap, transfer) if states else transfer
        costs.append((gap if hit else duration + transfer, offline))
        [(memory, duration, _)] = rule.step(memory, within=within, hit=hit, came_within=came_within)
        states.append((memory, duration, said_within := within))
    if cycle:
        require(states[-1] == states[len(prefix) - 1], "the crowd's cycle does not close")
        costs = costs[len(prefix) :]
    else:
        require(not (is_correct and said_within), "the crowd ends with an open prediction")
        costs.append((duration, Fraction(0)))
    return sum(online for online, _ in costs), sum(offline for _, offline in costs)


def _graph(
    rule: LocalRule[Fraction], family: Document, predictions: Predictions
) -> TransitionSystem[Any]:
    table = on_servers(rule, whole(member(family, "servers", int), "servers", 1, _MAX_SERVERS))
    if not table.is_random:
        return CornerGraph(table, predictions)
    from adversary.models.distributions import DeferredGraph

    return DeferredGraph(table, predictions)


def on_servers(rule: LocalRule[Fraction], servers: int) -> Table:
    """The table of `Expiring` with this rule, on a fixed number of servers."""
    start = Configuration(tuple(Slot(s == 0, rule.start, False) for s in range(servers)), "None")
    rows: dict[Situation, tuple[Reaction, ...]] = {}

    def successors(before: Configuration) -> Iterator[Configuration]:
        for situation in situations(before, with_came_within=rule.reads_came_within):
            if row := tuple(_reactions(rule, situation)):
                rows[situation] = row
                yield from (reaction.effect.after for reaction in row)

    list(reachable([start], successors))
    return Table(rule.transfer_cost, (Fraction(1),) * servers, start, rows)


def _reactions(rule: LocalRule[Fraction], situation: Situation) -> Iterator[Reaction]:
    (slots, shared), (kind, server), came_within = situation
    own, after = slots[server], list(slots)
    if kind == EventKind.TIMER:  # the only copy stays
        after[server] = Slot(sum(slot.holds for slot in slots) == 1, own.memory, False)
        yield Reaction(Fraction(1), Effect(Configuration(tuple(after), shared), (), 0))
        return
    seen = own.memory, kind == EventKind.WITHIN, own.holds, came_within
    after = [slot._replace(holds=slot.running) for slot in slots]  # a special copy goes
    for memory, duration, chance in rule.rows.get(LocalSituation(*seen), ()):
        after[server] = Slot(True, memory, True)
        timers, transfers = ((server, duration),), 0 if own.holds else 1
        yield Reaction(chance, Effect(Configuration(tuple(after), shared), timers, transfers))
