"""Check an adversary's strategy in the lower-bound game. This shares no code with the solver.

The credits are a progress measure of an energy game. They are never negative, and a round raises
them by at most its ALG - c·OPT. So over any number of rounds, ALG ≥ c·OPT - (the first credit).
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

from adversary.tables.graphs import reachable
from proofs.checker.rejection import Rejection, require
from replication.exact import one_of, positive, whole
from replication.files.text import member

FORMAT = "replicheck-game-certificate"
Servers = frozenset[int]
Clocks = tuple[tuple[str, int], ...]
Work = tuple[int, ...]
GameNode = tuple[Clocks, Work, Servers]


def check(document: dict[str, Any]) -> str:
    """Return what the certificate establishes, or raise a Rejection."""
    count = whole(member(document, "servers", int), "servers", 2, 4)
    grid = whole(member(document, "grid", int), "grid", 2, 256)
    kind = one_of(document.get("predictions"), "predictions", "correct", "beyond", "none")
    bound = positive(member(document, "bound", str), "bound")
    strategy = member(document, "strategy", dict)
    # In the order of their bit masks, as the certificate lists them.
    sets = [frozenset(s for s in range(count) if mask >> s & 1) for mask in range(1, 2**count)]
    oldest = 0 if kind == "none" else grid

    @cache
    def work_after(work: Work, requested: Servers) -> tuple[Work, int]:
        """By definition: the cheapest way to hold a set for a tick, serve, and end in `final`."""
        costs = dict.fromkeys(sets, 10**9)
        for (held, so_far), final in product(zip(sets, work, strict=True), sets):
            fetched = (requested | final) - held
            costs[final] = min(costs[final], so_far + len(held) + grid * len(fetched))
        least = min(costs.values())
        return tuple(costs[final] - least for final in sets), least

    def clocks_after(clocks: Clocks, move: str, name: str) -> Clocks:
        after = []
        for (promise, before), letter in zip(clocks, move, strict=True):
            age = min(before + 1, oldest)
            if letter == "-":
                kept = promise == "b" or age < grid - 1
            else:
                kept = (promise == "w" or age == oldest) and (letter == "b" or kind == "correct")
            require(kept, f"the move {move!r} at {name!r} breaks a prediction")
            after.append((promise, age) if letter == "-" else (letter, 0))
        return tuple(after)

    def look_up(clocks: Clocks, work: Work, kept: Servers) -> tuple[str, str, int]:
        ages = " ".join(f"{promise}{age}" for promise, age in clocks)
        name = f"{ages}|{' '.join(map(str, work))}|{sets.index(kept) + 1}"
        match strategy.get(name):
            case [str(move), int(credit)] if len(move) == count and set(move) <= set("-wb"):
                require(credit >= 0, f"the credit at {name!r} is negative")
                return name, move, credit
        raise Rejection(f"the strategy has no answer to the reply {name!r}")

    start = (
        (("b", 0), *[("b", oldest)] * (count - 1)),
        tuple(grid * len(held - {0}) for held in sets),
        sets[0],
    )

    def checked_replies(node: GameNode) -> Iterator[GameNode]:
        clocks, work, kept = node
        name, move, credit = look_up(clocks, work, kept)
        requested = frozenset(server for server, letter in enumerate(move) if letter != "-")
        clocks, (work, offline) = clocks_after(clocks, move, name), work_after(work, requested)
        require(offline >= 1, f"the offline cost does not grow at {name!r}")
        online = len(kept) + grid * len(requested - kept)
        credit += bound.denominator * online - bound.numerator * offline
        for reply in ((clocks, work, held) for held in sets if held <= kept | requested):
            require(look_up(*reply)[2] <= credit, f"the credit runs out after {name!r}")
            yield reply

    for _ in reachable([start], checked_replies):
        pass  # the checks are made on the way
    constant = Fraction(look_up(*start)[2], bound.denominator * grid)
    predictions = {"none": "no", "correct": "correct", "beyond": "correct `beyond`"}[kind]
    return (
        f"On {count} servers with {predictions} predictions, the adversary forces "
        f"cost ≥ {bound}·OPT - {constant}·λ on the grid λ/{grid}, with OPT growing without bound. "
        f"So no deterministic algorithm has a ratio below {bound}."
    )
