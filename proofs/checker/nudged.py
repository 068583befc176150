"""Check a lower end in real time, by following a family of instances on the rule's table."""

from fractions import Fraction

from adversary.models.real_time.nudged import NudgedRequest, NudgedRuns
from adversary.models.real_time.potential import Premises
from adversary.tables.local_rule import AffineRule, in_numbers
from proofs.checker.lower_end import crowd_costs
from proofs.checker.rejection import Rejection, require
from replication.events import Predictions
from replication.exact import exact, non_negative, whole
from replication.files.text import member

_LIMIT = 10**6


def family_ratio(
    family: object, rule: AffineRule, premises: Premises, *, in_the_long_run: bool
) -> Fraction:
    """Return the ratio that the family states, if its instances come arbitrarily close to that."""
    require(all(row.duration.constant >= 0 for row in rule.reactions), "a duration is negative")
    prefix, cycle = (member(family, key, list) for key in ("prefix", "cycle"))
    if (servers := member(family, "servers", int, str)) == "crowd":
        require(premises.servers is None, "a crowd has too many servers")
        predictions = Predictions.CORRECT if premises.correct else Predictions.ANY
        costs = crowd_costs(in_numbers(rule, premises.transfer_cost), predictions, prefix, cycle)
    else:
        servers = whole(servers, "servers", 1, _LIMIT)
        require(servers <= (premises.servers or servers), "a family has too many servers")
        require(cycle or not in_the_long_run, "a single instance shows no ratio in the long run")
        runs = NudgedRuns(rule, correct=premises.correct, servers=servers)
        costs = _costs(runs, prefix, cycle)
    ratio, (online, offline) = exact(member(family, "ratio", str), "ratio"), costs
    require(offline and online == ratio * offline, f"a family does not have the ratio {ratio}")
    return ratio


def _costs(runs: NudgedRuns, prefix: list[object], cycle: list[object]) -> tuple[int, int]:
    walks = ([_request(row, runs) for row in rows] for rows in (prefix, cycle))
    if (costs := runs.ratio_along(*walks)) is None:
        raise Rejection("a family breaks its predictions, or its cycle does not close")
    return costs


def _request(row: object, runs: NudgedRuns) -> NudgedRequest:
    match row:
        case [str(delay), int(nudge), int(place), bool(within), bool(is_kept)]:
            units = non_negative(delay, "a delay") * runs.transfer
            require(units.denominator == 1, f"the delay {delay} is not made of the durations")
            return NudgedRequest((int(units), nudge), place, within, is_kept)
    raise Rejection("a request of a family is malformed")
