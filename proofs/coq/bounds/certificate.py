"""Write a game certificate as Coq data. Nothing here is trusted: GameChecker.v checks the data."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from adversary import lower_bound
from proofs.checker.game import FORMAT
from replication.errors import InputError
from replication.files.text import member, read_json

STORED = Path(__file__).parents[2] / "certificates" / "game-grid-8.json"
LETTERS = {"-": "Silent", "w": "(Request true)", "b": "(Request false)"}

_PROMISES = {"w": "true", "b": "false"}
_HOLDERS = {"1": "OnlyLeft", "2": "OnlyRight", "3": "Both"}  # by their bit masks
_POSITION = re.compile(r"([wb])(\d+) ([wb])(\d+)\|(\d+) (\d+) (\d+)\|([123])", re.ASCII)
_ROWS_PER_DEFINITION = 250  # a longer term would strain Coq's stack


def position_terms(name: str) -> list[str]:
    """The arguments of GameChecker.position_of, from a position's name in a certificate."""
    if not (found := _POSITION.fullmatch(name)):
        raise InputError(f"{name!r} is not a position of the game on 2 servers")
    left, left_age, right, right_age, *work, kept = found.groups()
    return [_PROMISES[left], left_age, _PROMISES[right], right_age, *work, _HOLDERS[kept]]


def _row(name: str, entry: object) -> list[str]:
    """The arguments of GameChecker.row."""
    match entry:
        case [str(move), int(credit)] if re.fullmatch("[-wb]{2}", move):
            return [*position_terms(name), *(LETTERS[letter] for letter in move), f"{credit:d}"]
    raise InputError(f"the strategy at {name!r} is {entry!r}; expected a move and a credit")


def as_coq(certificate: Path) -> str:
    """A Coq file that defines `certificate`, the list of the strategy's entries."""
    strategy = member(read_json(certificate, {FORMAT: 1}), "strategy", dict)
    rows = [_row(name, entry) for name, entry in strategy.items()]
    # Coq reads a name much faster than a numeral.
    values = dict.fromkeys(value for row in rows for value in row)
    names = {value: f"v{index}" for index, value in enumerate(values)}
    lines = ["From Replicheck Require Import GameRules GameChecker.", "Local Open Scope Z_scope."]
    lines += [f"Definition {name} := {value}." for value, name in names.items()]
    parts = range(0, len(rows), _ROWS_PER_DEFINITION)
    for start in parts:
        part = rows[start : start + _ROWS_PER_DEFINITION]
        lines.append(f"Definition part{start} :=")
        lines += [f"(row {' '.join(names[value] for value in row)}" for row in part]
        lines.append(f"nil{')' * len(part)}.")
    listed = "; ".join(f"part{start}" for start in parts)
    return "\n".join([*lines, f"Definition certificate : list entry := concat [{listed}].", ""])


def stored_strategy() -> str:
    """The text of Grid8.v."""
    return as_coq(STORED)


def fine_strategy() -> str:
    """The text of Grid64.v. Its certificate is too large to store, so the game is solved."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "game-grid-64.json")
        lower_bound(servers=2, grid=64, predictions="correct").write_certificate(path)
        return as_coq(path)
