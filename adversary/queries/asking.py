"""One question about a policy's ratio, for a number of servers or for any number."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal, overload

from adversary.question import Question
from adversary.ratios.competitive import Ratio, exact_ratio
from adversary.ratios.limits import MAX_STATES
from adversary.tables.local import local_rule
from adversary.tables.tabulating import extract_table
from replication.errors import InputError, LimitReached
from replication.exact import Number, one_of, positive
from replication.policy import Policy
from replication.sealing.verdicts import seal

if TYPE_CHECKING:
    from adversary.ratios.any_servers.bracket import Bracket

ANY: Literal["any"] = "any"
Servers = int | Literal["any"]


@overload
def ratio(
    policy: Policy,
    *,
    servers: int,
    predictions: str,
    rates: Sequence[Number] | None = ...,
    transfer_cost: Number = ...,
    symmetry: bool = ...,
    max_states: int = ...,
    time_limit: Number | None = ...,
) -> Ratio: ...
@overload
def ratio(
    policy: Policy,
    *,
    servers: Servers,
    predictions: str,
    rates: Sequence[Number] | None = ...,
    transfer_cost: Number = ...,
    symmetry: bool = ...,
    max_states: int = ...,
    time_limit: Number | None = ...,
) -> "Ratio | Bracket": ...
def ratio(
    policy: Policy,
    *,
    servers: Servers,
    predictions: str,
    rates: Sequence[Number] | None = None,
    transfer_cost: Number = 1,
    symmetry: bool = True,
    max_states: int = MAX_STATES,
    time_limit: Number | None = None,
) -> "Ratio | Bracket":
    """Find the worst ratio of the policy's horizon cost to the optimum, over all instances.

    `predictions` is `correct` for the consistency, `any` for the robustness, or `counted` for the
    price of a wrong prediction. With `servers="any"` the result has a lower and an upper end.
    After `time_limit` seconds it raises LimitReached.

    >>> from replication import Predictive
    >>> ratio(Predictive("1/2"), servers=2, predictions="correct").strict_ratio
    Fraction(11, 6)
    """
    policy = seal(policy)
    if servers == ANY:
        from adversary.ratios.any_servers.bracket import bracket

        if rates is not None:
            raise InputError("rates go with a number of servers; for any number, all rates are 1")
        if predictions == "counted":
            raise InputError("the price of a wrong prediction needs a number of servers")
        work: Callable[[], Ratio | Bracket] = partial(
            bracket,
            policy,
            predictions=one_of(predictions, "predictions", "correct", "any"),
            transfer_cost=transfer_cost,
            max_states=max_states,
        )
    else:
        question = Question.of(policy, servers, predictions, rates, transfer_cost)
        work = partial(exact_ratio, question, symmetry=symmetry, max_states=max_states)
    if time_limit is None:
        return work()
    from replication.runtime.tasks import Stopped, run_one

    answer = run_one(work, "ratio", float(positive(time_limit, "time limit")))
    if isinstance(answer, Stopped):
        raise LimitReached(answer.reason)
    confirm_here(policy, servers, rates, transfer_cost)
    return answer


def confirm_here(
    policy: Policy, servers: Servers, rates: Sequence[Number] | None, transfer_cost: Number
) -> None:
    """A worker has only the sealed program. Compare its table with the user's own object too."""
    if seal(policy).sealing.original:
        tabulate(policy, servers, rates, transfer_cost)


def tabulate(
    policy: Policy, servers: Servers, rates: Sequence[Number] | None, transfer_cost: Number
) -> None:
    """Build the table that a question is about, or raise what that raises."""
    if servers == ANY:
        local_rule(policy, positive(transfer_cost, "lambda"))
    else:
        question = Question.of(policy, servers, "any", rates, transfer_cost)
        extract_table(question.policy, question.transfer_cost, question.rates)
