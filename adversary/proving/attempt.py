"""The answer of `prove`."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from adversary.question import Replay
from adversary.tables.affine import Interval
from replication.errors import LimitReached

FilePath = str | os.PathLike[str]
_SEALED = "The table is that of the policy's sealed program, which `run` and `sweep` run too."
ARGUED = (
    "The bound is proved for a table of the policy's decisions, in a finite model of all "
    "instances. The manual argues that the model misses none; this is not checked by a machine, "
    f"and Coq does not know this model. {_SEALED}"
)
NOT_YET_IN_COQ = (
    "The bound is proved for a table of the policy's decisions, in a finite model of all "
    f"instances. With --coq, Coq's kernel checks that the model misses none. {_SEALED}"
)
IN_COQ = f"Coq's kernel has checked the theorem for a table of the policy's decisions. {_SEALED}"


class ProvedRange(NamedTuple):
    low: Fraction
    high: Fraction
    includes_low: bool
    includes_high: bool

    def __str__(self) -> str:
        opening, closing = "[" if self.includes_low else "(", "]" if self.includes_high else ")"
        return f"{opening}{self.low}, {self.high}{closing}"


@dataclass(frozen=True, repr=False)
class ProofAttempt:
    """The answer of `prove`. It is true only if all that was asked for is done."""

    verdict: Literal["proved", "refuted", "unknown"]
    statement: str
    """The claim as one sentence. It is a theorem if the verdict is `proved`."""
    proved: tuple[ProvedRange, ...] = ()
    """The values of the parameter for which the bound is proved."""
    parameters: Mapping[str, Fraction] = field(default_factory=dict)
    """The value at which the counterexample refutes the bound."""
    counterexample: Replay | None = None
    reason: str | None = None
    """Why the bound is not proved, or why a proved one was not checked by Coq or exported."""
    kernel_checked: bool = False
    on_paper: str | None = None
    """What a proved bound rests on."""
    _write: Callable[[FilePath], None] | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved" and self.reason is None

    def __repr__(self) -> str:
        return f"<{self.verdict}: {self.reason or self.statement}>"

    def write_certificate(self, path: FilePath) -> None:
        """Write what `check` needs to confirm a proved bound."""
        if self._write is None:
            raise LimitReached(f"the verdict is {self.verdict}, so there is nothing to certify")
        self._write(path)


def refuted(
    statement: str, replay: Replay, bound: Fraction | None, where: dict[str, Fraction]
) -> ProofAttempt:
    at = "".join(f"at {name} = {value}, " for name, value in where.items())
    reason = (
        f"{at}an instance of {len(replay.instance.requests) - 1:,} requests costs {replay.cost}, "
        f"which is above {bound} times its optimum of {replay.optimum}"
    )
    return ProofAttempt("refuted", statement, (), where, replay, reason)


def merged(intervals: Iterable[Interval]) -> tuple[ProvedRange, ...]:
    ranges: list[ProvedRange] = []
    for interval in sorted(intervals):
        new = ProvedRange(*interval, interval.is_point, interval.is_point)
        if ranges and ranges[-1].high == new.low and (ranges[-1].includes_high or new.includes_low):
            ranges[-1] = ranges[-1]._replace(high=new.high, includes_high=new.includes_high)
        else:
            ranges.append(new)
    return tuple(ranges)
