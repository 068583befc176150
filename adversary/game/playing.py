"""Play a game certificate against a real policy, in continuous time.

The strategy faces a lazy shadow of the policy, which keeps of its own copies those that the policy
still holds when the tick ends. The policy pays at least as much as its shadow.
"""

import os
from fractions import Fraction
from pathlib import Path

from adversary.game.rules import FORMAT, SILENT, VERSION, WITHIN, GameRules
from adversary.instances.opponent import opponent
from adversary.models.realize import TimedRequest
from replication.errors import InputError
from replication.exact import Number, positive, whole
from replication.files.text import member, read_json
from replication.loading.classes import describe_policy
from replication.model import MAX_REQUESTS, Instance, numbered
from replication.policy import Policy

PATIENCE = 100
"""A policy that keeps spare copies loses by waiting. After this many λ, play starts afresh."""


def play(
    certificate: str | os.PathLike[str],
    policy: Policy,
    requests: int,
    *,
    epsilon: Number,
    transfer_cost: Number = 1,
) -> Instance:
    """Return the instance that a certificate of `lower_bound` makes against a deterministic policy.

    Time is stretched so that λ becomes λ + ε, and requests of one tick are set apart.
    """
    document = read_json(Path(certificate), {FORMAT: VERSION})
    strategy = member(document, "strategy", dict)
    rules = GameRules(
        *(member(document, key, int, str) for key in ("servers", "grid", "predictions"))
    )
    transfer, epsilon = positive(transfer_cost, "lambda"), positive(epsilon, "epsilon")
    if epsilon > transfer / rules.grid:
        raise InputError(
            f"epsilon is {epsilon}; this strategy needs 0 < ε ≤ λ/grid = {transfer / rules.grid}"
        )
    requests = whole(requests, "requests", 1, MAX_REQUESTS)
    tick, apart = (transfer + epsilon) / rules.grid, epsilon / (2 * rules.servers * rules.grid)
    rates = [Fraction(1)] * rules.servers
    live = opponent(policy, transfer_cost=transfer, rates=rates)
    rows: list[TimedRequest] = []
    owed: set[int] = set()

    def issue(time: Fraction, server: int, within: bool) -> None:
        owed.discard(server)
        within = within and len(rows) + len(owed) < requests  # a promise takes one more request
        if within:
            owed.add(server)
        time = max(time, rows[-1].time + apart) if rows else time
        live.request(time, server, within=within)
        rows.append(TimedRequest(time, str(server + 1), within))

    now, position, shadow = Fraction(0), rules.start, 1
    issue(now, 0, False)
    while len(rows) + len(owed) <= requests:
        now = live.advance(now + tick)
        if now > rows[-1].time + PATIENCE * transfer:
            issue(now, 0, False)
            position, shadow = rules.start, 1
            continue
        held = sum(1 << server for server in live.holders)
        kept = (shadow & held) or _lowest_bit(shadow)
        entry = strategy.get(name := position.name(kept))
        chosen = entry[0] if isinstance(entry, list) and entry else None
        legal = next((move for move in rules.moves(position) if move.letters == chosen), None)
        if legal is None:
            raise InputError(f"{certificate} has no legal move at {name!r}; run `replicheck check`")
        letters, requested, position, _ = legal
        shadow = kept | requested
        for server, letter in enumerate(letters):
            if letter != SILENT and len(rows) + len(owed) <= requests:
                issue(now, server, letter == WITHIN)
    for server in sorted(owed):
        issue(now, server, False)
    origin = {
        "family": "lower-bound",
        "grid": rules.grid,
        "epsilon": str(epsilon),
        "policy": describe_policy(policy),
    }
    return Instance.of(rows, transfer_cost=transfer, rates=numbered(rates), origin=origin)


def _lowest_bit(servers: int) -> int:
    return servers & -servers
