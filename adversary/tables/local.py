"""The table of a policy whose durations depend on the request and its own server's memory alone."""

from collections.abc import Iterator
from fractions import Fraction

from adversary.tables.fingerprint import fingerprint_of
from adversary.tables.graphs import reachable
from adversary.tables.local_rule import LocalReaction, LocalRule, LocalSituation
from adversary.tables.symmetry import distribution
from adversary.tables.table import Reactions, Table
from adversary.tables.tabulating import Extractor
from replication.errors import PolicyError
from replication.events import EventKind
from replication.policy import Arrival, Expiring, Policy, System
from replication.sealing.local import NotLocal, require_only_durations, seen_locally
from replication.sealing.verdicts import seal

GIVE_SERVERS = (
    "A ratio for any number of servers needs an `Expiring` policy whose `duration` uses only the "
    "request, λ, `system.choose` and `system.state[request.server]`; for others, give a number of "
    "servers"
)


def _local_view(policy: Expiring) -> Policy:
    def duration(_: object, system: System, request: Arrival) -> Fraction:
        return policy.duration(*seen_locally(system, request))

    view: Policy = type(type(policy).__name__, (Expiring,), {"duration": duration})()
    return view


def local_rule(
    policy: Policy, transfer_cost: Fraction, advice: str = GIVE_SERVERS
) -> LocalRule[Fraction]:
    """Raise UnsupportedPolicy, with the reason, unless the policy is such a rule.

    Two servers meet every case: that of r0, and one that starts without a copy.
    """
    sealed = seal(policy)
    try:
        require_only_durations(sealed)
        return _read(Extractor(sealed, transfer_cost, [Fraction(1)] * 2, _local_view).table)
    except NotLocal as reason:
        raise NotLocal(f"{reason}. {advice}") from None


def _read(table: Table) -> LocalRule[Fraction]:
    """Project a table of two servers on the requested one."""
    rows: dict[LocalSituation, tuple[LocalReaction[Fraction], ...] | str] = {}
    for (before, (kind, server), came_within), row in table.rows.items():
        if kind == EventKind.TIMER:
            continue
        slot = before.servers[server]
        situation = LocalSituation(slot.memory, kind == EventKind.WITHIN, slot.holds, came_within)
        projected = row if isinstance(row, str) else _projected(row, server)
        rows[situation] = projected
    start = table.start.servers[0].memory
    met: dict[LocalSituation, tuple[LocalReaction[Fraction], ...]] = {}

    def memories_after(memory: str | None) -> Iterator[str]:
        """None stands for a server that has had no request, so that none can come within λ."""
        for situation, row in rows.items():
            is_first = memory is None and situation.memory == start and not situation.came_within
            if is_first or situation.memory == memory:
                if isinstance(row, str):
                    raise PolicyError(row)
                met[situation] = row
                yield from (reaction.memory for reaction in row)

    list(reachable([None], memories_after))
    return LocalRule(start, met, table.transfer_cost, fingerprint_of(table))


def _projected(row: Reactions, server: int) -> tuple[LocalReaction[Fraction], ...]:
    return tuple(
        LocalReaction(effect.after.servers[server].memory, dict(effect.timers)[server], chance)
        for effect, chance in distribution(row).items()
    )
