"""`forgiving` has the two ratios of `wary`, by the certificates of `prove`."""

from typing import NamedTuple

from adversary import prove
from proofs.rules.certified import Accepted, Certified, checked
from proofs.rules.claim import OURS, Claim, Mismatch, Scope
from replication.policies import Forgiving

_MODEL = (
    "Every instance is a path in the model of a certificate of `prove`. `check --coq` has Coq "
    "prove the bound without this step.",
)


class ForEveryAlpha(NamedTuple):
    """A bound on `forgiving`, for every α in [0, 1] and on any number of servers."""

    bound: str
    predictions: str

    def certify(self, deep: bool) -> Accepted:
        found = prove(
            Forgiving,
            self.bound,
            over={"alpha": (0, 1)},
            servers="any",
            predictions=self.predictions,
        )
        if not found:
            raise Mismatch(f"`prove` does not find the bound {self.bound}: {found.reason}")
        return checked(found.write_certificate)


CONSISTENCY = Claim(
    id="forgiving-consistency",
    source=OURS,
    statement=(
        "With correct predictions, for every α in [0, 1] and on any number of servers, the horizon "
        "cost of `forgiving` is at most (5+α)/3·OPT."
    ),
    evidence=Certified([ForEveryAlpha("(5+alpha)/3", "correct")], Scope(), slow=True),
    on_paper=_MODEL,
)
ROBUSTNESS = Claim(
    id="forgiving-robustness",
    source=OURS,
    statement=(
        "For any predictions, for every α in [0, 1] and on any number of servers, the horizon cost "
        "of `forgiving` is at most (3+α)/(1+α)·OPT."
    ),
    evidence=Certified([ForEveryAlpha("(3+alpha)/(1+alpha)", "any")], Scope()),
    on_paper=_MODEL,
)
