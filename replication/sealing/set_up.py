"""Find chance in a policy's set-up, by setting it up many times and comparing the programs.

A module or a constructor may draw a number, read the clock or go through a set of text. Its hooks
then see a constant, but another one next time, so a theorem would be about one outcome only.
"""

import contextlib
import os
import pickle
import random
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

from replication.errors import Unsealable
from replication.loading.modules import run_afresh
from replication.policy import Policy
from replication.sealing.capturing import capture, capture_class
from replication.sealing.program import ClosedProgram

HASH_SEEDS = 8
ROUNDS = 32
"""In all. Fewer are made if the set-up is slow."""
_PATIENCE_SECONDS = 1
_IN_A_CHILD = "REPLICHECK_SETTING_UP"
_PLAIN = (type(None), bool, int, float, str, Fraction)


class Recipe(NamedTuple):
    """The arguments of a constructor."""

    positional: tuple[object, ...]
    named: Mapping[str, object]
    is_run: bool = True
    """If not, the program is that of the class, with its constructor."""

    def program(self, kind: type[Policy]) -> ClosedProgram:
        if self.is_run:
            return capture(kind(*self.positional, **self.named))
        return capture_class(kind, self.named)


Outcomes = list[dict[str, Mapping[str, str]]]
"""For each recipe: the constants of each program that it gave, by the program's digest."""


def digests_of(kind: type[Policy], recipes: Sequence[Recipe]) -> list[str | None]:
    """Return the digest that each recipe always gives, or None if it fails. Refuse chance.

    A class at the top of a file is loaded anew, under several hash seeds. Any other, such as one
    in a notebook, is only built anew.
    """
    if file := _file_to_load(kind, recipes):
        order = pickle.dumps((kind.__module__, file, kind.__qualname__, recipes))
        with ThreadPoolExecutor(os.cpu_count()) as threads:
            samples = list(threads.map(partial(_in_a_child, order), range(1, HASH_SEEDS + 1)))
    else:
        samples = [_outcomes(lambda: kind, recipes, ROUNDS)]
    digests: list[str | None] = []
    for outcomes in zip(*samples, strict=True):
        programs = {digest: each for outcome in outcomes for digest, each in outcome.items()}
        if len(programs) > 1:
            raise _varies(kind, *list(programs.values())[:2])
        digests.append(next(iter(programs)) or None)
    return digests


def _file_to_load(kind: type, recipes: Sequence[Recipe]) -> str | None:
    """A file that asks for a verdict as it loads must not start children without end."""
    module = sys.modules.get(kind.__module__)
    if kind.__module__ == "__main__" or _found_in(module, kind.__qualname__) is not kind:
        return None
    values = (value for each in recipes for value in (*each.positional, *each.named.values()))
    can_be_sent = all(type(value) in _PLAIN for value in values)
    return (
        getattr(module, "__file__", None) if can_be_sent and _IN_A_CHILD not in os.environ else None
    )


def _found_in(module: object, qualified_name: str) -> Any:
    return reduce(lambda owner, name: getattr(owner, name, None), qualified_name.split("."), module)


def _outcomes(load: Callable[[], type[Policy]], recipes: Sequence[Recipe], rounds: int) -> Outcomes:
    """The order changes too, since one instance can leave something behind for the next."""
    outcomes: Outcomes = [{} for _ in recipes]
    order, end = list(enumerate(recipes)), time.monotonic() + _PATIENCE_SECONDS
    for done in range(rounds):
        if done >= 2 and time.monotonic() > end:
            break
        kind = load()
        random.SystemRandom().shuffle(order)
        for place, recipe in order:
            try:
                program = recipe.program(kind)
            except Exception:  # the user's constructor
                outcomes[place][""] = {}
            else:
                outcomes[place][program.digest] = program.constants
    return outcomes


def _in_a_child(order: bytes, hash_seed: int) -> Outcomes:
    start = (
        "import pickle, sys; sys.path[:], order = pickle.load(sys.stdin.buffer); "
        f"from {__name__} import answer; answer(order)"
    )
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed), _IN_A_CHILD: "1"}
    command = [sys.executable, "-P", "-c", start]
    given = pickle.dumps((sys.path, order))
    done = subprocess.run(command, input=given, capture_output=True, env=environment, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Unsealable(f"the policy's file cannot be loaded again in another process: {cause}")
    outcomes: Outcomes = pickle.loads(done.stdout)
    return outcomes


def answer(order: bytes) -> None:
    """The child's side. Whatever the user's code prints goes to standard error."""
    module, file, name, recipes = pickle.loads(order)
    with os.fdopen(os.dup(1), "wb") as reply, contextlib.redirect_stdout(sys.stderr):
        os.dup2(2, 1)

        def load() -> Any:
            return _found_in(run_afresh(module, Path(file)), name)

        pickle.dump(_outcomes(load, recipes, ROUNDS // HASH_SEEDS), reply)


def _varies(kind: type, one: Mapping[str, str], other: Mapping[str, str]) -> Unsealable:
    names = (name for name in one.keys() & other.keys() if one[name] != other[name])
    name = min(names, default=None)
    detail = f": `{name}` was {one[name][:60]}, and then {other[name][:60]}" if name else ""
    return Unsealable(
        f"the set-up of {kind.__name__} gives another policy from one time to the next{detail}. "
        "Draw with `system.choose` or from a seeded generator, sort a set before going through "
        "it, and let no instance change what the next one reads"
    )
