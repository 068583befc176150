"""One question about a policy's ratio, for a number of servers or for any number."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, overload

from adversary.ratios.competitive import Ratio, exact_ratio
from adversary.ratios.limits import MAX_STATES
from replication.errors import InputError
from replication.exact import Number, one_of, positive
from replication.extraction.automaton import extract_table
from replication.extraction.local import local_rule
from replication.policy import Policy

if TYPE_CHECKING:
    from adversary.any_servers.bracket import Bracket

ANY: Literal["any"] = "any"
Servers = int | Literal["any"]


@overload
def ratio(
    policy: Policy, *, servers: int, predictions: str, rates: Sequence[Number] | None = ...,
    transfer_cost: Number = ..., symmetry: bool = ..., max_states: int = ...,
) -> Ratio: ...  # fmt: skip
@overload
def ratio(
    policy: Policy, *, servers: Literal["any"], predictions: str, transfer_cost: Number = ...,
    max_states: int = ...,
) -> "Bracket": ...  # fmt: skip
def ratio(
    policy: Policy,
    *,
    servers: Servers,
    predictions: str,
    rates: Sequence[Number] | None = None,
    transfer_cost: Number = 1,
    symmetry: bool = True,
    max_states: int = MAX_STATES,
) -> "Ratio | Bracket":
    """The worst ratio of the policy's horizon cost to the optimum, over all instances.

    `predictions` is `correct` for the consistency, `any` for the robustness, or `counted` for the
    price of a wrong prediction. With `servers="any"` the result has a lower and an upper end.
    """
    if servers != ANY:
        return exact_ratio(policy, servers, predictions, rates, transfer_cost, symmetry, max_states)
    from adversary.any_servers.bracket import bracket

    if rates is not None:
        raise InputError("rates go with a number of servers; for any number, all rates are 1")
    if predictions == "counted":
        raise InputError("the price of a wrong prediction needs a number of servers")
    predictions = one_of(predictions, "predictions", "correct", "any")
    return bracket(
        policy, predictions=predictions, transfer_cost=transfer_cost, max_states=max_states
    )


def fingerprint(
    policy: Policy, servers: Servers, rates: Sequence[Number] | None, transfer_cost: Number
) -> str:
    """Of the table that `ratio` analyses, once that has kept in lockstep with the policy."""
    transfer = positive(transfer_cost, "lambda")
    if servers == ANY:
        return local_rule(policy, transfer).fingerprint
    prices = [positive(rate, "rate") for rate in rates or [Fraction(1)] * servers]
    return extract_table(policy, transfer, prices).fingerprint
