"""Check cost ≤ c·OPT + b by a potential, and that c is reached by a cycle.

The potential of a corner and a set of offline holders bounds all that the policy can still lose.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from adversary.behaviour.automaton import MAX_SERVERS, Automaton
from adversary.behaviour.corners import WAIT, Corner, Corners, Move, renamed, tidy
from proofs.checker.rejection import Rejection, require
from replication.errors import InputError, PolicyError
from replication.exact import exact, non_negative, one_of, positive, whole
from replication.files.text import member
from replication.policies import BUILT_IN
from replication.policies.loading import load_policy, policy_title
from replication.policy import Policy
from replication.runtime.progress import progress

FORMAT = "replicheck-ratio-certificate"


def check(document: dict[str, Any], policy: Policy | None) -> str:
    policy = policy or _built_in(document)
    rates = [positive(rate, "rate") for rate in member(document, "rates", list)]
    servers = whole(len(rates), "the number of rates", 1, MAX_SERVERS)
    transfer = positive(member(document, "lambda", str), "lambda")
    predictions = one_of(document.get("predictions"), "predictions", "correct", "any")
    claimed = member(document, "ratio", str)

    automaton = Automaton(policy, transfer, rates)
    require(
        automaton.fingerprint == member(document, "fingerprint", str),
        f"{policy_title(policy)} does not match the recorded fingerprint",
    )
    groups = _groups(member(document, "interchangeable", list), servers)
    require(automaton.commutes(groups), "the servers are not interchangeable as claimed")
    corners = Corners(automaton, correct=predictions == "correct", groups=groups)
    setting = (
        f"{policy_title(policy)} on {servers} servers with rates {', '.join(map(str, rates))}, "
        f"λ = {transfer} and {predictions} predictions"
    )
    try:
        online, offline = _cycle_costs(corners, document)
        if claimed == "unbounded":
            require(online > 0 == offline, "the cycle does not show an unbounded ratio")
            return f"{setting}: the competitive ratio is unbounded."
        ratio = non_negative(claimed, "ratio")
        additive = exact(member(document, "additive", str), "additive")
        start = _check_potential(corners, ratio, member(document, "potential", dict))
    except PolicyError as error:
        raise Rejection(str(error)) from None
    require(
        start * corners.unit <= additive * ratio.denominator, "the additive constant is too low"
    )
    require(0 < online == ratio * offline, f"the cycle's ratio is {online}/{offline}, not {ratio}")
    return (
        f"{setting}: horizon cost ≤ {ratio}·OPT + {additive} for any number of requests, "
        "and no smaller ratio holds."
    )


def parameters(document: dict[str, Any]) -> dict[str, Fraction]:
    recorded = member(member(document, "policy", dict), "parameters", dict)
    return {key: exact(value, key) for key, value in recorded.items()}


def _built_in(document: dict[str, Any]) -> Policy:
    name = member(member(document, "policy", dict), "name", str)
    if document["policy"].get("built_in") is not True or name not in BUILT_IN:
        raise InputError(
            f"this certificate is about the policy {name!r}, and a certificate never loads code; "
            "name it with --policy path/to/file.py:Name"
        )
    return load_policy(name, parameters(document))


def _groups(groups: list[Any], servers: int) -> list[list[int]]:
    if not all(type(group) is list and _whole_numbers(group) for group in groups):
        raise InputError('"interchangeable" must hold lists of servers')
    members = [server for group in groups for server in group]
    require(
        len(set(members)) == len(members) and set(members) <= set(range(servers)),
        "the groups of interchangeable servers overlap or name unknown servers",
    )
    return groups


def _whole_numbers(values: Sequence[object]) -> bool:
    return all(type(value) is int for value in values)


def _storage(corners: Corners, holders: int) -> int:
    return sum(price for server, price in enumerate(corners.storage) if holders >> server & 1)


def _check_potential(corners: Corners, ratio: Fraction, table: dict[str, Any]) -> int:
    """Visit every reachable corner, and return the potential at the start."""
    servers = range(len(corners.storage))
    sets = range(1, 1 << len(servers))
    per_online, per_offline = ratio.denominator, ratio.numerator
    storage = {holders: per_offline * _storage(corners, holders) for holders in sets}
    additions = [(held, held | 1 << s) for held in sets for s in servers if not held >> s & 1]
    renaming = cache(lambda order: {holders: renamed(holders, order) for holders in sets})
    waiting: list[Corner] = []

    @cache
    def potential(corner: Corner) -> list[int]:
        """Indexed by the set of holders. The first call puts the corner in line for its check."""
        row = table.get(str(corner))
        if not (isinstance(row, list) and len(row) == len(sets) and _whole_numbers(row)):
            raise Rejection(f"the state {corner} is missing or malformed")
        waiting.append(corner)
        return [0, *row]

    start = potential(corners.start)[1]
    with progress("states", len(table)) as show:
        for done, corner in enumerate(waiting):
            show(done)
            here, copy = potential(corner), per_offline * corners.transfer
            if not all(here[more] - copy <= here[few] <= here[more] for few, more in additions):
                raise Rejection(f"the potential fails on an offline move at {corner}")
            for action, after, ticks, cost in corners.moves(corner):
                state, order = corners.canonical(tidy(after))
                there, rename = potential(state), renaming(order)
                may_end = action != WAIT and not after.owed
                for holders in sets:
                    if action == WAIT or holders >> action[1] & 1:
                        rest = there[rename[holders]]
                        lost = per_online * cost - ticks * storage[holders]
                        if here[holders] < lost + (max(rest, 0) if may_end else rest):
                            raise Rejection(f"the potential fails on {action} at {corner}")
    return start


def _cycle_costs(corners: Corners, document: dict[str, Any]) -> tuple[int, int]:
    """Replay the prefix and the cycle, without any renaming of servers."""

    def follow(corner: Corner, step: object) -> Move:
        for move in corners.moves(corner):
            if isinstance(step, list) and step[:2] == list(move.action):
                return move._replace(after=tidy(move.after))
        raise Rejection(f"the step {str(step)[:60]} is not possible at {corner}")

    corner, online, offline = corners.start, 0, 0
    for step in member(document, "prefix", list):
        corner = follow(corner, step).after
    entry, cycle = corner, member(document, "cycle", list)
    for step in cycle:
        require(
            type(step) is list and len(step) == 3 and _whole_numbers(step[1:]),
            "a step of the cycle is malformed",
        )
        require(0 < step[2] < 1 << len(corners.storage), "the offline side holds no copy")
    for index, step in enumerate(cycle):
        action, corner, ticks, cost = follow(corner, step)
        holders, before = step[2], cycle[index - 1][2]
        require(action == WAIT or holders >> action[1] & 1, "the offline side misses a request")
        online += cost
        offline += ticks * _storage(corners, holders)
        offline += corners.transfer * (holders & ~before).bit_count()
    require(corner == entry, "the cycle does not close")
    return online, offline
