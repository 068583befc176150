"""Check a lower end in real time, by following a family of instances on the rule's table."""

from fractions import Fraction

from adversary.models.real_time.nudged import NudgedRequest, NudgedRuns
from adversary.models.real_time.potential import Premises
from adversary.tables.local_rule import AffineRule
from proofs.checker.rejection import Rejection, require
from replication.exact import exact, non_negative, whole
from replication.files.text import member

_LIMIT = 10**6


def family_ratio(family: object, rule: AffineRule, premises: Premises) -> Fraction:
    """Return the ratio that the family states, if its instances come arbitrarily close to that."""
    servers = whole(member(family, "servers", int), "servers", 1, _LIMIT)
    require(servers <= (premises.servers or servers), "a family has too many servers")
    require(all(row.duration.constant >= 0 for row in rule.reactions), "a duration is negative")
    runs = NudgedRuns(rule, correct=premises.correct, servers=servers)
    walks = (
        [_request(row, runs) for row in member(family, key, list)] for key in ("prefix", "cycle")
    )
    if (costs := runs.ratio_along(*walks)) is None:
        raise Rejection("a family breaks its predictions, or its cycle does not close")
    ratio, (online, offline) = exact(member(family, "ratio", str), "ratio"), costs
    require(offline and online == ratio * offline, f"a family does not have the ratio {ratio}")
    return ratio


def _request(row: object, runs: NudgedRuns) -> NudgedRequest:
    match row:
        case [str(delay), int(nudge), int(place), bool(within), bool(is_kept)]:
            units = non_negative(delay, "a delay") * runs.transfer
            require(units.denominator == 1, f"the delay {delay} is not made of the durations")
            return NudgedRequest((int(units), nudge), place, within, is_kept)
    raise Rejection("a request of a family is malformed")
