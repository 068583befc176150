"""The second step for a certificate of `prove`: that a policy, or its class, gives its tables."""

from fractions import Fraction

from adversary.tables.one_policy import OnePolicy
from adversary.tables.parametric import OneParameterFamily, agree
from proofs.checker.parametric_format import tables_of
from proofs.checker.rejection import Document, Rejection, require
from replication.exact import positive
from replication.files.text import member
from replication.loading.classes import named_arguments, policy_title
from replication.policy import Policy
from replication.sealing.local import NotLocal
from replication.sealing.verdicts import seal, sealed_as_it_is


def compare(document: Document, policy: Policy) -> str:
    transfer_cost = positive(member(document, "lambda", str), "lambda")
    if member(document, "parameter", str, type(None)) is not None:
        return _compare_class(document, policy, transfer_cost)
    policy = seal(policy)
    differs = f"{policy_title(policy)} does not give the certificate's table"
    try:
        actual = OnePolicy.of(policy, transfer_cost).rule
    except NotLocal:
        raise Rejection(differs) from None
    for interval, carried in tables_of(document).items():
        require(agree(actual, carried, interval), differs)
    return policy.in_a_theorem


def _compare_class(document: Document, policy: Policy, transfer_cost: Fraction) -> str:
    """The policy stands for its class, with the arguments that it was given, on the whole range."""
    name, fixed = member(document, "parameter", str), named_arguments(policy)
    own = {name: fixed.pop(name)} if name in fixed else {}
    family = OneParameterFamily(type(policy), name, fixed, transfer_cost)
    title = family.description.title()
    as_it_is = sealed_as_it_is(policy).sealing.program
    require(
        as_it_is.digest == sealed_as_it_is(type(policy)(**fixed, **own)).sealing.program.digest,
        f"this {title} was changed after it was built, so it stands for no range of {name}",
    )
    for interval, carried in tables_of(document).items():
        for part, actual in family.rules(interval).items():
            is_same = agree(actual, carried, part)
            require(is_same, f"{title} does not give the certificate's table at {name} = {part}")
    return family.description.in_a_theorem(family.constants)
