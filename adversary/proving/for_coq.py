"""Hand a proved bound to Coq.

Coq's side is in `proofs`, which builds on this package. So it is looked up by name when it is asked
for, and gets nothing but the certificate.
"""

import json
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from adversary.proving.attempt import IN_COQ, ProofAttempt
from replication.files.spelling import to_json


class CoqRequest(NamedTuple):
    """Whether the kernel is to check the theorem, and the folder for an export."""

    check: bool
    export: Path | None

    @property
    def is_made(self) -> bool:
        return self.check or self.export is not None

    def prepare(self) -> None:
        """Refuse a bad folder before any work is done."""
        if self.export:
            resolve_name("proofs.coq.rules.export:prepare")(self.export)

    def met(self, attempt: ProofAttempt, certificate: dict[str, Any]) -> ProofAttempt:
        """Return the attempt with Coq's answer, or with the reason why there is none."""
        if not self.is_made:
            return attempt
        document, reason = json.loads(to_json(certificate)), None
        if self.export:
            reason = resolve_name("proofs.coq.rules.export:export")(document, self.export)
        if self.check and not reason:
            reason = resolve_name("proofs.coq.rules.checking:why_unchecked")(document)
            if not reason:
                return replace(attempt, kernel_checked=True, on_paper=IN_COQ)
        return replace(attempt, reason=reason)
