"""What `run` and `sweep` run: the sealed program, or else the user's plain Python."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from replication.errors import Unsealable
from replication.loading.classes import description_of
from replication.policy import Policy
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import sealed_as_it_is

Result = TypeVar("Result")


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Let the seed decide what users' code draws from the global generators, and restore those."""
    import numpy as np

    pythons, numpys = random.getstate(), np.random.get_state()
    random.seed(f"globals {seed}")
    np.random.seed(random.getrandbits(32))
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)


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
        """A hook may meet what cannot be sealed at any request. The work then starts again."""
        if isinstance(self.sealed, Policy):
            try:
                return work(self.sealed)
            except Unsealable as refusal:
                self.sealed = refusal
        return work(self._plain)

    @cached_property
    def _plain(self) -> Policy:
        return self.build()
