"""What `run` and `sweep` run: the sealed program, or else the user's plain Python."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from replication.errors import PolicyError, Unsealable
from replication.loading.classes import description_of
from replication.policy import Policy
from replication.sealing.program import ClosedProgram
from replication.sealing.sealed import SealedPolicy
from replication.sealing.set_up import Recipe
from replication.sealing.verdicts import sealed_as_it_is

Result = TypeVar("Result")


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Let the seed decide what users' code draws from the global generators, and restore those."""
    import numpy as np

    before = np.random.get_state()
    try:
        with _seeded_python(seed):
            np.random.seed(list(divmod(seed, 2**32)))
            yield
    finally:
        np.random.set_state(before)


@contextmanager
def _seeded_python(seed: int) -> Iterator[None]:
    before = random.getstate()
    random.seed(f"globals {seed}")
    try:
        yield
    finally:
        random.setstate(before)


class SeededRecipe(Recipe):
    """A set-up in which the global generators are seeded, as in a sweep."""

    def program(self, kind: type[Policy]) -> ClosedProgram:
        # NumPy is slow to load, and a file that draws from it has loaded it by now.
        with seeded_globals(0) if "numpy" in sys.modules else _seeded_python(0):
            return super().program(kind)


class LeftBehind(Exception):
    """The user's own object is needed, and it is in another process."""


@dataclass(frozen=True)
class _Original:
    """Stays where it was made. A copy may behave otherwise, or be impossible, as of a lock."""

    policy: Policy | None

    def __call__(self) -> Policy:
        if self.policy is None:
            raise LeftBehind
        return self.policy

    def __reduce__(self) -> tuple[type, tuple[None]]:
        return _Original, (None,)


@dataclass
class Runnable:
    sealed: Policy | Unsealable
    """The program, or why there is none."""
    build: Callable[[], Policy]
    """Gives the plain policy. It is called where that is to run, and just before."""

    @classmethod
    def of(cls, policy: Policy, build: Callable[[], Policy] | None = None) -> "Runnable":
        """A built-in policy runs as it is: the tests show that it is its sealed program."""
        build = build or _Original(policy)
        if isinstance(policy, SealedPolicy) or description_of(policy).built_in:
            return cls(policy, build)
        try:
            return cls(sealed_as_it_is(policy).afresh(shows_output=True), build)
        except Unsealable as refusal:
            return cls(refusal, build)

    @property
    def digest(self) -> str | None:
        """That of the sealed program, if there is one."""
        return self.sealed.sealing.program.digest if isinstance(self.sealed, SealedPolicy) else None

    def run(self, work: Callable[[Policy], Result]) -> Result:
        """A hook may meet what cannot be sealed at any request. The work then starts again.

        So it does after any error, which only the user's own Python can show to be the policy's.
        """
        if isinstance(self.sealed, SealedPolicy):
            try:
                self.sealed.sealing.program.require_no_stale_cache()
                return work(self.sealed)
            except PolicyError as error:
                self.sealed = Unsealable(str(error))
        return work(self.sealed if isinstance(self.sealed, Policy) else self._plain)

    @cached_property
    def _plain(self) -> Policy:
        return self.build()
