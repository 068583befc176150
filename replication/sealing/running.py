"""What `run` and `sweep` run: the sealed program, or else the user's plain Python."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from replication.errors import Unsealable
from replication.loading.classes import description_of
from replication.policy import Policy
from replication.sealing.verdicts import sealed_as_it_is

Result = TypeVar("Result")


@dataclass
class Runnable:
    sealed: Policy | Unsealable
    """The program, or why there is none."""
    build: Callable[[], Policy]
    """Gives the plain policy. It is called where that is to run, and just before."""

    @classmethod
    def of(cls, policy: Policy, build: Callable[[], Policy] | None = None) -> "Runnable":
        """A built-in policy runs as it is: the tests show that it is its sealed program."""
        build = build or (lambda: policy)
        if description_of(policy).built_in:
            return cls(policy, build)
        try:
            return cls(sealed_as_it_is(policy).afresh(shows_output=True), build)
        except Unsealable as refusal:
            return cls(refusal, build)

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
