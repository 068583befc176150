"""One question about a policy's ratio, for a number of servers or for any number."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from adversary.question import Question
from adversary.ratios.any_servers.bracket import Bracket
from adversary.ratios.asking import ANY, Servers, Setting, ratio_by_ticks, within
from adversary.ratios.competitive import Ratio
from adversary.ratios.limits import MAX_STATES
from replication.errors import LimitReached
from replication.exact import Number
from replication.policy import Policy
from replication.sealing.verdicts import seal


def ratio(
    policy: Policy,
    *,
    servers: Servers,
    predictions: str,
    rates: Sequence[Number] | None = None,
    transfer_cost: Number = 1,
    symmetry: bool = True,
    max_states: int | None = None,
    time_limit: Number | None = None,
) -> Ratio | Bracket:
    """Find the worst ratio of the policy's horizon cost to the optimum, over all instances.

    `predictions` is `correct` for the consistency, `any` for the robustness, or `counted` for the
    price of a wrong prediction. With `servers="any"` the result has a lower and an upper end. So
    has that of a local rule whose ticks are too fine to count, unless `max_states` is given. After
    `time_limit` seconds it raises LimitReached.

    >>> from replication import Predictive
    >>> ratio(Predictive("1/2"), servers=2, predictions="correct").strict_ratio
    Fraction(11, 6)
    """
    setting = Setting(seal(policy), servers, rates, transfer_cost)
    return within(time_limit, setting, partial(_answer, setting, predictions, symmetry, max_states))


def _answer(
    setting: Setting, predictions: str, symmetry: bool, max_states: int | None
) -> Ratio | Bracket:
    limit = MAX_STATES if max_states is None else max_states
    by_ticks = partial(ratio_by_ticks, setting, predictions, symmetry=symmetry, max_states=limit)
    question: Question = setting.question(predictions)
    if max_states is not None or predictions == "counted" or not (rule := setting.fine_rule()):
        return by_ticks()
    from adversary.proving.bracketing import real_time_bracket

    servers = None if setting.servers == ANY else len(question.rates)
    found = real_time_bracket(question, rule, servers)
    if servers and found.strict_ratio is None:
        with suppress(LimitReached):
            return by_ticks()
    return found
