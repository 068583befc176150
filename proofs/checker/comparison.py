"""The checker's second step: that a policy's code gives the table in a certificate.

This is the only part of the checker that runs a policy.
"""

from fractions import Fraction

from adversary.tables.fingerprint import fingerprint_of
from adversary.tables.local import local_rule
from adversary.tables.symmetry import distribution
from adversary.tables.tabulating import Extractor
from proofs.checker import any_servers, ratio
from proofs.checker.rejection import Document, require
from replication.errors import InputError
from replication.exact import exact, positive
from replication.files.text import member
from replication.loading.classes import load_policy, policy_title
from replication.policies import BUILT_IN
from replication.policy import Policy, as_policy
from replication.sealing.verdicts import seal


def recorded_parameters(document: Document) -> dict[str, Fraction]:
    if "policy" not in document:
        return {}
    recorded = member(member(document, "policy", dict), "parameters", dict)
    return {key: exact(value, key) for key, value in recorded.items()}


def policy_for(document: Document, given: Policy | None) -> Policy:
    """The given policy, or else the built-in one that the certificate names."""
    if given is not None:
        return as_policy(given)
    if (name := member(document["policy"], "name", str)) not in BUILT_IN:
        raise InputError(
            f"{name!r} is no built-in policy, and a certificate never loads code; "
            "name it with --policy path/to/file.py:Name"
        )
    return load_policy(name, recorded_parameters(document))


def compare_table(document: Document, policy: Policy) -> str:
    policy = seal(policy)
    transfer_cost, rates, _ = ratio.setting(document)
    actual = Extractor(policy, transfer_cost, rates).table
    _require_fingerprint(document, policy, fingerprint_of(actual))
    carried = ratio.table_of(document)
    # The carried table may have more rows, for renamed servers, but no run reaches those.
    agree = (
        distribution(row) == distribution(carried.rows.get(s)) for s, row in actual.rows.items()
    )
    is_same = all(agree) and carried.reads_came_within == actual.reads_came_within
    require(is_same, f"{policy_title(policy)} does not give the certificate's table")
    return policy.in_a_theorem


def compare_local_rule(document: Document, policy: Policy) -> str:
    policy = seal(policy)
    actual = local_rule(policy, positive(member(document, "lambda", str), "lambda"))
    _require_fingerprint(document, policy, actual.fingerprint)
    is_same = any_servers.rule_of(document) == actual
    require(is_same, f"{policy_title(policy)} does not give the certificate's table")
    return policy.in_a_theorem


def _require_fingerprint(document: Document, policy: Policy, fingerprint: str | None) -> None:
    require(
        fingerprint == member(document, "fingerprint", str),
        f"{policy_title(policy)} does not match the recorded fingerprint",
    )
