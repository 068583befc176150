"""Certificate checking, in two steps that can be weighed apart.

First, plain exact code confirms the statement about the table that the certificate carries. It
loads no solver, no search and no reflection. Second, if there is a policy, `comparison` confirms
that its code gives that same table. That step is an audit and a test, not a proof.
"""

import os
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from proofs.checker.rejection import Document, Rejection
from replication.errors import InputError, PolicyError
from replication.files.text import member, read_json

if TYPE_CHECKING:
    from replication.policy import Policy


class CertificateKind(NamedTuple):
    """Each step is named as `module:function`, and is loaded only when it is needed."""

    format: str
    version: int
    check: str
    """Takes the document, and returns what it establishes, or raises `Rejection`."""
    compare: str | None = None
    """Takes the document and a policy, and returns the document with that policy's table."""
    varies_a_parameter: bool = False


KINDS = [
    CertificateKind(
        "replicheck-ratio-certificate",
        3,
        "proofs.checker.ratio:check",
        "proofs.checker.comparison:compare_table",
    ),
    CertificateKind(
        "replicheck-any-servers-certificate",
        2,
        "proofs.checker.any_servers:check",
        "proofs.checker.comparison:compare_local_rule",
    ),
    CertificateKind(
        "replicheck-parametric-certificate",
        1,
        "proofs.checker.parametric:check",
        "proofs.checker.parametric_comparison:compare",
        varies_a_parameter=True,
    ),
    CertificateKind("replicheck-game-certificate", 1, "proofs.checker.game:check"),
]


class _Validity(NamedTuple):
    valid: bool
    statement: str


class Checked(_Validity):
    """Whether a certificate is `valid`, with a `statement` of what it establishes, or why not."""

    policy_compared: bool = False
    """Whether code was compared with the table. It is no field, so the pair still unpacks."""


def read_certificate(path: str | os.PathLike[str]) -> Document:
    return read_json(Path(path), {kind.format: kind.version for kind in KINDS})


def check(certificate: str | os.PathLike[str], *, policy: "Policy | None" = None) -> Checked:
    """Check a certificate of `ratio`, `prove` or `lower-bound`.

    Its table is also compared with `policy`, or else with the built-in policy that it names.
    """
    return check_document(read_certificate(certificate), policy)


def check_document(document: Document, policy: "Policy | None") -> Checked:
    kind = next(kind for kind in KINDS if kind.format == document["format"])
    compared, subject, caveat = False, "", ""
    try:
        if kind.compare and (
            policy is not None or member(document, "policy", dict).get("built_in") is True
        ):
            from proofs.checker import comparison

            policy, compared = comparison.policy_for(document, policy), True
            document = resolve_name(kind.compare)(document, policy)
            varied = document["parameter"] if kind.varies_a_parameter else None
            subject = f"{comparison.policy_title(policy, without=varied)} "
            caveat = " The policy's code gives the certificate's table."
        elif kind.compare:
            subject = f"The table labelled {_label(document)!r}, "
            caveat = " No code was compared with this table; give --policy for that."
        result = Checked(True, subject + _established(kind, document) + caveat)
    except Rejection as rejection:
        result = Checked(False, str(rejection))
    result.policy_compared = compared
    return result


def _label(document: Document) -> str:
    name: str = member(document["policy"], "name", str)
    if "table" not in document:
        raise InputError(
            f"this older certificate has no table of the policy {name!r}, and a certificate never "
            "loads code; name it with --policy path/to/file.py:Name"
        )
    return name[:60]


def _established(kind: CertificateKind, document: Document) -> str:
    try:
        return str(resolve_name(kind.check)(document))
    except PolicyError as error:  # a run meets a situation for which the table has no row
        raise Rejection(str(error)) from None
