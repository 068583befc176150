"""Check cost ≤ c·OPT + b on any number of servers, by a potential that sums over the parts.

docs/any-servers.md shows that every instance is a sequence of the model's moves.
"""

from functools import cache
from math import ceil
from typing import Any

from adversary.abstraction.parameterised import Model, Part
from proofs.checker.ratio import built_in
from proofs.checker.rejection import Rejection, require
from replication.exact import non_negative, one_of, positive
from replication.extraction.local import local_rule
from replication.files.text import member
from replication.policies.loading import policy_title
from replication.policy import Policy, as_policy

FORMAT, VERSION = "replicheck-any-servers-certificate", 1


def check(document: dict[str, Any], policy: Policy | None) -> str:
    policy = built_in(document) if policy is None else as_policy(policy)
    transfer = positive(member(document, "lambda", str), "lambda")
    predictions = one_of(document.get("predictions"), "predictions", "correct", "any")
    upper = non_negative(member(document, "upper", str), "upper")
    additive = non_negative(member(document, "additive", str), "additive")
    unit = positive(member(document, "unit", str), "unit")
    table = member(document, "potential", dict)

    rule = local_rule(policy, transfer)
    require(
        rule.fingerprint == member(document, "fingerprint", str),
        f"{policy_title(policy)} does not match the recorded fingerprint",
    )
    model = Model(rule, transfer, correct=predictions == "correct")

    @cache
    def potential(part: Part) -> int:
        if type(value := table.get(str(part))) is not int:
            raise Rejection(f"the state {part} is missing or malformed")
        return value

    @cache
    def loss(online: int, offline: int) -> int:
        return ceil((online - upper * offline) * model.tick / unit)

    for before, after, online, offline in model.moves():
        if sum(map(potential, before)) < loss(online, offline) + sum(map(potential, after)):
            old, new = (" and ".join(map(str, parts)) or "nothing" for parts in (before, after))
            raise Rejection(f"the potential fails on the move from {old} to {new}")
    require(
        max(map(potential, model.starts)) * unit <= additive, "the additive constant is too low"
    )
    return (
        f"{policy_title(policy)} on any number of servers with rates of 1, λ = {transfer} and "
        f"{predictions} predictions: horizon cost ≤ {upper}·OPT + {additive} for any number of "
        "requests. The certificate does not say whether a smaller ratio holds."
    )
