"""Does a small local rule beat Algorithm 1 on any number of servers? Tries each of two kinds."""

import time
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product, starmap

from adversary import ratio
from adversary.models.server_rows import ServerRules
from adversary.question import Question
from adversary.ratios.any_servers.crowd import Crowd
from adversary.tables.local import local_rule
from replication import Expiring
from replication.analysis.bounds import consistency

THIRDS = [Fraction(count, 3) for count in range(5)]
CHANGES = {"keep": (0, 1), "flip": (1, 0), "clear": (0, 0), "set": (1, 1)}


@dataclass(frozen=True)
class NoMemory(Expiring):
    durations: tuple
    """In λ, by 2·within + hit."""

    def duration(self, system, request):
        return self.durations[2 * request.within + request.hit] * system.transfer_cost


@dataclass(frozen=True)
class OneBit(Expiring):
    """Keeps a copy for λ after `within`; after `beyond`, the bit chooses the duration."""

    durations: tuple
    changes: tuple
    """What a miss and a hit do to the bit, before it chooses."""

    def duration(self, system, request):
        bit = CHANGES[self.changes[request.hit]][system.state[request.server] or 0]
        system.state[request.server] = bit or None
        return (1 if request.within else self.durations[bit]) * system.transfer_cost


def lower_end(policy, predictions, servers):
    if servers == "a crowd":
        model = ServerRules(local_rule(policy, Fraction(1)), correct=predictions == "correct")
        found = Crowd(Question.of(policy, 1, predictions, None, 1), model.rule).ratio
    else:
        found = ratio(policy, servers=servers, predictions=predictions).ratio
    return float("inf") if found == "unbounded" else found


def frontier(robustness):
    """Algorithm 1's consistency at that robustness. It falls, so lower ends can hold a rule."""
    return consistency(Fraction(0) if robustness == float("inf") else 1 / (robustness - 1))


def examined(policy):
    """The family that holds it to Algorithm 1's trade-off, if any, and the lower ends so far."""
    ends = {"correct": 0, "any": 0}
    for servers, predictions in product(("a crowd", 2, 3), ("any", "correct")):
        ends[predictions] = max(ends[predictions], lower_end(policy, predictions, servers))
        if ends["any"] >= 2 and ends["correct"] >= frontier(ends["any"]):
            return servers if servers == "a crowd" else f"{servers} servers", ends
    return None, ends


def rows():
    no_memory = product(THIRDS, THIRDS, THIRDS[2:], THIRDS[2:])
    one_bit = product(combinations(THIRDS[:4], 2), product(CHANGES, repeat=2))
    kinds = {"No memory": map(NoMemory, no_memory), "One bit": starmap(OneBit, one_bit)}
    for kind, policies in kinds.items():
        start, verdicts = time.process_time(), {policy: examined(policy) for policy in policies}
        held = Counter(family for family, _ in verdicts.values() if family)
        yield (
            f"{kind}: {len(verdicts)} rules, {time.process_time() - start:.0f} CPU s",
            "held by " + "; ".join(f"{family}: {count}" for family, count in held.items()),
            "Algorithm 1's trade-off",
        )
        for policy, (family, ends) in verdicts.items():
            if not family:
                words = [*map(str, policy.durations), *getattr(policy, "changes", ())]
                strict = ratio(policy, servers=2, predictions="correct").strict_ratio
                yield (
                    f"Not held: {', '.join(words)}",
                    f"on 3 servers, robustness {ends['any']} and consistency {ends['correct']}; "
                    f"on 2, strict consistency {strict}",
                    f"consistency {frontier(ends['any'])}",
                )
