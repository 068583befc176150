"""The second step for a certificate of `prove --for`: that a policy's class gives its tables."""

from fractions import Fraction

from adversary.tables.parametric import Branched, OneParameterFamily, agree
from proofs.checker.comparison import recorded_parameters
from proofs.checker.parametric import tables_of
from proofs.checker.rejection import Document, Rejection, require
from replication.exact import positive
from replication.files.text import member
from replication.loading.classes import describe_policy
from replication.policy import Policy


def compare(document: Document, policy: Policy) -> Document:
    """The policy stands for its class, with the recorded values of the other parameters."""
    name, fixed = member(document, "parameter", str), recorded_parameters(document)
    values = [fixed.pop(name, None), getattr(policy, name, None)]
    transfer_cost = positive(member(document, "lambda", str), "lambda")
    family = OneParameterFamily(type(policy), name, fixed, transfer_cost)
    title = type(policy).__name__
    for interval, carried in tables_of(document).items():
        try:
            actual = family.rule(interval)
        except Branched as branch:
            raise Rejection(
                f"{title} branches at {name} = {branch.value}, unlike the certificate's table"
            ) from None
        is_same = agree(actual, carried, interval)
        require(is_same, f"{title} does not give the certificate's table at {name} = {interval}")
    sample = next(iter(tables_of(document))).middle
    given, recorded = (describe_policy(p)["parameters"] for p in (policy, family.member(sample)))
    for key in given.keys() - {name}:
        require(given[key] == recorded.get(key), f"the certificate is for another value of {key}")
    own = family.rule_of(policy)
    members = (family.member(Fraction(v)) for v in values if isinstance(v, Fraction | int))
    require(
        any(agree(family.rule_of(each), own, [Fraction(0)]) for each in members),
        f"this {title} differs from the certificate's in more than {name}",
    )
    return document
