"""Certificate checking, in steps that can be weighed apart.

First, plain exact code confirms the statement about the table that the certificate carries. It
loads no solver and no search, and runs no policy. Second, if there is a policy, `comparison`
confirms that its sealed program gives that same table. Third, on request, Coq checks the statement.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from proofs.checker.rejection import Document, Rejection
from replication.errors import PolicyError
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
    """Takes the document and a policy. Names the program that gives the table, or rejects."""
    migrate: str | None = None
    """Takes a document of an older version and a policy or None, and brings it up to date."""
    coq: str | None = None
    """Takes the document, and says why Coq does not accept its statement, or returns None."""
    varies_a_parameter: bool = False


KINDS = [
    CertificateKind(
        "replicheck-ratio-certificate",
        3,
        "proofs.checker.ratio:check",
        "proofs.checker.comparison:compare_table",
        "proofs.migrations:migrate_ratio",
    ),
    CertificateKind(
        "replicheck-any-servers-certificate",
        2,
        "proofs.checker.any_servers:check",
        "proofs.checker.comparison:compare_local_rule",
        "proofs.migrations:migrate_any_servers",
    ),
    CertificateKind(
        "replicheck-parametric-certificate",
        2,
        "proofs.checker.parametric:check",
        "proofs.checker.parametric_comparison:compare",
        "proofs.migrations:migrate_parametric",
        "proofs.coq.rules.checking:why_unchecked",
        varies_a_parameter=True,
    ),
    CertificateKind("replicheck-game-certificate", 1, "proofs.checker.game:check"),
]
_NOT_FOR_COQ = "Coq cannot check this kind of certificate; `prove --coq` writes one that it can"


@dataclass(frozen=True)
class Checked:
    """The answer of `check`. It is true only if all that was asked for is confirmed."""

    valid: bool
    statement: str
    """What the certificate establishes, or why it is not valid."""
    policy_compared: bool = False
    kernel_checked: bool = False
    reason: str | None = None
    """Why Coq, although it was asked, has not checked a valid certificate."""

    def __bool__(self) -> bool:
        return self.valid and self.reason is None


def read_certificate(path: str | os.PathLike[str]) -> Document:
    return read_json(Path(path), {kind.format: kind.version for kind in KINDS})


def check(
    certificate: str | os.PathLike[str], *, policy: "Policy | None" = None, coq: bool = False
) -> Checked:
    """Check a certificate of `ratio`, `prove` or `lower-bound`.

    Its table is also compared with `policy`, or else with the built-in policy that it names. With
    `coq`, Coq's kernel checks the theorem too.
    """
    return check_document(read_certificate(certificate), policy, coq=coq)


def check_document(document: Document, policy: "Policy | None", *, coq: bool = False) -> Checked:
    kind = next(kind for kind in KINDS if kind.format == document["format"])
    if not kind.compare:
        policy = None
    elif policy is not None or member(document, "policy", dict).get("built_in") is True:
        from proofs.checker.comparison import policy_for

        policy = policy_for(document, policy)
    try:
        if kind.migrate and document["version"] < kind.version:
            document = resolve_name(kind.migrate)(document, policy)
        statement = _statement(kind, document, policy)
    except Rejection as rejection:
        return Checked(False, str(rejection), policy is not None)
    if not coq:
        return Checked(True, statement, policy is not None)
    reason = resolve_name(kind.coq)(document) if kind.coq else _NOT_FOR_COQ
    return Checked(True, statement, policy is not None, reason is None, reason)


def _statement(kind: CertificateKind, document: Document, policy: "Policy | None") -> str:
    if not kind.compare:
        return _established(kind, document)
    if policy is None:
        varied = document.get("parameter") if kind.varies_a_parameter else None
        return (
            f"The table labelled {_label(document, varied)!r}, {_established(kind, document)} "
            "No code was compared with this table; give --policy for that."
        )
    title = resolve_name(kind.compare)(document, policy)
    return (
        f"{title} {_established(kind, document)} The policy's code gives the certificate's table."
    )


def _label(document: Document, varied: object) -> str:
    name: str = member(document["policy"], "name", str)[:60]
    parameters = member(document["policy"], "parameters", dict).items()
    held = ", ".join(f"{key}={value}" for key, value in parameters if key != varied)
    return f"{name}({held[:200]})" if held else name


def _established(kind: CertificateKind, document: Document) -> str:
    try:
        return str(resolve_name(kind.check)(document))
    except PolicyError as error:  # a run meets a situation for which the table has no row
        raise Rejection(str(error)) from None
