"""Certificate checking: plain exact code that imports neither a solver nor a search."""

import os
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from proofs.checker import any_servers, game, ratio
from proofs.checker.rejection import Rejection
from replication.files.text import read_json
from replication.policy import Policy

_VERSIONS = {ratio.FORMAT: ratio.VERSION, any_servers.FORMAT: any_servers.VERSION, game.FORMAT: 1}


class Checked(NamedTuple):
    valid: bool
    statement: str
    """What has been established, or why nothing has."""


def recorded_parameters(certificate: Path) -> dict[str, Fraction]:
    document = read_json(certificate, _VERSIONS)
    return {} if document["format"] == game.FORMAT else ratio.parameters(document)


def check(certificate: str | os.PathLike[str], *, policy: Policy | None = None) -> Checked:
    """Check a certificate of `ratio` or `lower-bound`. One about a user's policy needs `policy`."""
    document = read_json(Path(certificate), _VERSIONS)
    try:
        if document["format"] == game.FORMAT:
            return Checked(True, game.check(document))
        if document["format"] == any_servers.FORMAT:
            return Checked(True, any_servers.check(document, policy))
        return Checked(True, ratio.check(document, policy))
    except Rejection as rejection:
        return Checked(False, str(rejection))
