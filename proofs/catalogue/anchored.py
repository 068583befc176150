"""The consistency of `anchored`, which is not in the paper, for every linger and any servers."""

from functools import partial

from proofs.beyond.anchored import model, potential
from proofs.beyond.anchored.conformance import steps_agree
from proofs.beyond.anchored.cycles import TightCycles
from proofs.catalogue.beyond import SOURCE
from proofs.catalogue.optimum import NONE_IS_CHEAPER
from proofs.rules.claim import SCALING, Claim, Scope
from proofs.rules.inductive import Inductive
from proofs.rules.smt import Proof

_RATIO = "max{(5+ℓ)/(3+ℓ), (3+2ℓ)/(2+ℓ)}"
_SERVERS, _DEEP_SERVERS = 3, 4


HOLDERS = Claim(
    id="anchored-holders",
    source=SOURCE,
    statement=(
        "With correct predictions, the model of `anchored` always has a copy. Beside a server that "
        "awaits its `within`, the anchor stays for at most ℓλ, ℓ being the linger."
    ),
    evidence=Inductive(model.HOLDERS),
)
MODEL_IS_THE_CODE = Claim(
    id="anchored-model-is-the-code",
    source=SOURCE,
    statement=(
        "With correct predictions and for every linger, a step of `anchored` in the engine is the "
        "model's step: on 2 and 3 servers, and with --deep on 4. The most servers are numbered in "
        "the order of their timers."
    ),
    uses=(HOLDERS,),
    evidence=Proof(
        partial(steps_agree, _SERVERS, every_order_up_to=_SERVERS - 1),
        "Z3, symbolic run",
        Scope(_SERVERS),
        deep_covers=Scope(_DEEP_SERVERS),
        deep_obligations=partial(steps_agree, _DEEP_SERVERS, every_order_up_to=_DEEP_SERVERS - 1),
        slow=True,
    ),
    on_paper=(
        SCALING,
        "The code of `anchored` treats all servers alike, so the checked sizes and numberings "
        "stand for all.",
    ),
    shows_conformance=True,
)
FREE_COVER = Claim(
    id="anchored-free-cover",
    source=SOURCE,
    statement=(
        "OPT is at least the short gaps, λ for each long gap, and the least cover of the time "
        "outside the short gaps."
    ),
    uses=(NONE_IS_CHEAPER,),
    evidence=Inductive(model.BELOW_THE_OPTIMUM),
    on_paper=("The induction ends in the recurrence; chained with its claim, that gives OPT.",),
)
BEST_LINGER = Claim(
    id="anchored-best-linger",
    source=SOURCE,
    statement=f"For ℓ in [0, 1], {_RATIO} is least at ℓ = √2-1 alone, where it is 3-√2.",
    evidence=Proof(potential.the_formula),
)
TIGHT = Claim(
    id="anchored-tight",
    source=SOURCE,
    statement=(
        f"For every linger ℓ in [0, 1], the consistency of `anchored` on 2 servers is at least "
        f"{_RATIO}, even with an additive constant."
    ),
    evidence=TightCycles(),
    on_paper=(SCALING, "The laps of a cycle add up, in the policy's cost and in the schedule."),
)
ANY_SERVERS = Claim(
    id="anchored-any-servers",
    source=SOURCE,
    statement=(
        "For every linger ℓ in [0, 1] and on any number of servers from 2, the consistency of "
        f"`anchored`, in horizon cost, is exactly {_RATIO}. The least is 3-√2 ≈ 1.586, at "
        "ℓ = √2-1; the code takes rational lingers, which come as close as one likes."
    ),
    uses=(MODEL_IS_THE_CODE, HOLDERS, FREE_COVER, BEST_LINGER, TIGHT),
    evidence=Inductive(potential.consistency()),
    on_paper=(
        "Z3 is given an unknown function for the product with the ratio less 1, and only facts "
        "that hold of that product.",
    ),
)
