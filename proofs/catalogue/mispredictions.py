"""Section 8's three cases: one prediction goes wrong, and all others are correct."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from proofs.catalogue.consistency import PROPOSITION_8
from proofs.catalogue.structure import TYPES_FOLLOW_DURATIONS
from proofs.paper.s08_mispredictions import one_wrong
from proofs.rules.claim import Claim
from proofs.rules.inductive import Inductive
from proofs.rules.samples import Sample, Tested
from replication.analysis.allocation import mispredictions


def _one_wrong(
    which: int, rise: Callable[[Fraction], Fraction | int], own: set[str], others: set[str]
) -> Tested:
    """`own` and `others` list the changes of type that may happen, as "31" for 3 to 1."""

    def cases(right: Sample) -> Iterator[bool]:
        for index, wrong in right.flips.items():
            if mispredictions(wrong.instance, right.alpha)[which]:
                increase = (wrong.run.allocated_cost or 0) - (
                    right.run.allocated_cost or Fraction(0)
                )
                yield increase <= rise(right.alpha) * right.instance.transfer_cost
                for request, share in right.shares.items():
                    change = f"{share.type}{wrong.shares[request].type}"
                    yield change in (own if request == index else others | _UNCHANGED)

    return Tested(cases, "correct", 3)


_UNCHANGED = {"11", "22", "33", "44"}
_USES = (TYPES_FOLLOW_DURATIONS, PROPOSITION_8)
HARMLESS = Claim(
    id="m1-is-harmless",
    source="Section 8",
    statement="A misprediction in M1 changes no request's type, and adds no cost.",
    uses=_USES,
    evidence=Inductive(one_wrong.harmless(), samples=_one_wrong(0, lambda alpha: 0, {"33"}, set())),
)
TOO_SHORT = Claim(
    id="m2-costs-a-transfer",
    source="Section 8",
    statement="One in M2 adds at most λ. Other requests change only from Type 1 to 2 or 4.",
    uses=_USES,
    evidence=Inductive(
        one_wrong.too_short(),
        samples=_one_wrong(1, lambda alpha: 1, {"31", "32", "34"}, {"12", "14"}),
    ),
)
TOO_LONG = Claim(
    id="m3-costs-storage-and-a-transfer",
    source="Section 8",
    statement="One in M3 adds at most (2-α)λ. Others change only from Type 2 to 1, or 4 to 1 or 2.",
    uses=_USES,
    evidence=Inductive(
        one_wrong.too_long(),
        samples=_one_wrong(
            2,
            lambda alpha: 2 - alpha,
            {"11", "12", "14", "21", "22", "24", "44"},
            {"21", "41", "42"},
        ),
    ),
)
