"""Refute a bound at one value: `ratio` finds the worst case, and the engine replays it."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import floor

from adversary.models.real_time.potential import Premises
from adversary.question import Replay
from adversary.ratios.any_servers.bracket import Bracket
from adversary.ratios.asking import Setting, ratio_by_ticks, within
from adversary.ratios.competitive import Ratio
from adversary.ratios.critical import ever_worse_cases
from adversary.ratios.limits import MAX_STATES
from adversary.tables.affine import Interval
from adversary.tables.one_policy import fine_rule
from replication.errors import LimitReached
from replication.exact import Number
from replication.policy import Policy
from replication.sealing.verdicts import seal

MODEST_STATES = 200_000
_SIZES = [*range(1, 8), *(2**power for power in range(3, 16))]


def ratio_under(
    premises: Premises,
    policy: Policy,
    *,
    max_states: int = MAX_STATES,
    time_limit: Number | None = None,
) -> Ratio | Bracket:
    setting = _setting(policy, premises)
    work = partial(ratio_by_ticks, setting, premises.predictions, max_states=max_states)
    return within(time_limit, setting, work)


def _setting(policy: Policy, premises: Premises) -> Setting:
    return Setting(seal(policy), premises.servers or "any", None, premises.transfer_cost)


def counterexample(policy: Policy, bound: Fraction, premises: Premises) -> Replay | None:
    """Look for an instance that breaks the bound, in a graph of modest size."""
    with suppress(LimitReached):
        if rule := fine_rule(policy, premises.transfer_cost):
            question = _setting(policy, premises).question(premises.predictions)
            family = next(ever_worse_cases(question, rule.rule, premises.servers)).strict
            margin = _margin(family.ratio, bound)
            replays = (family.witness(size, epsilon=margin / size) for size in _SIZES if margin)
            return next((each for each in replays if each.cost > bound * each.optimum), None)
        return instance_above(ratio_under(premises, policy, max_states=MODEST_STATES), bound)
    return None


def instance_above(result: Ratio | Bracket, bound: Fraction) -> Replay | None:
    """Return a replayed instance whose cost exceeds bound·OPT, if the result leads to one."""
    with suppress(LimitReached):
        for replay in _witnesses(result, bound):
            if replay.cost > bound * replay.optimum:
                return replay
    return None


def _witnesses(result: Ratio | Bracket, bound: Fraction) -> Iterator[Replay]:
    long_run = result.lower if isinstance(result, Bracket) else result.ratio
    if result.strict_ratio not in (None, long_run):
        if margin := _margin(result.strict_ratio, bound):
            yield result.strict_witness(epsilon=margin)
            yield result.strict_witness(epsilon=margin**2)
    if margin := _margin(long_run, bound):
        for size in _SIZES:
            yield (replay := result.witness(size, epsilon=margin / 10 ** len(str(size))))
            if size > 100 and isinstance(long_run, Fraction):
                # A longer member gains so much on the bound, and must make up its start's deficit.
                gain = (long_run - bound) * replay.optimum * _SIZES[-1] / size
                if gain < long_run * replay.optimum - replay.cost:
                    return


def _margin(value: Fraction | str | None, bound: Fraction) -> Fraction | None:
    """Return a power of ten that is far below the value's excess, or None if it has none."""
    excess = value - bound if isinstance(value, Fraction) else Fraction(1)
    if excess <= 0:
        return None
    return Fraction(1, 100 * 10 ** len(str(floor((1 + abs(bound)) / excess))))


def simplest_in(interval: Interval) -> Fraction:
    """Return the fraction with the least denominator in it, by the Stern-Brocot tree.

    >>> simplest_in(Interval(Fraction(3, 10), Fraction(4, 10)))
    Fraction(1, 3)
    """
    if interval.is_point:
        return interval.low
    whole = floor(interval.low)
    low, high = interval.low - whole, interval.high - whole
    if high > 1:
        return Fraction(whole + 1)
    if not low:
        return whole + Fraction(1, floor(1 / high) + 1)
    return whole + 1 / simplest_in(Interval(1 / high, 1 / low))
