"""Statements that fail: errata, slips, and readings that the paper does not assert."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from adversary.instances.families import tight_robustness
from adversary.instances.k1k2 import attack
from proofs.rules.claim import Claim, Correction, Evidence, Kind, Witness
from proofs.rules.samples import Sample, Tested
from proofs.rules.search import Counterexample, Searched
from replication.analysis.allocation import mispredictions
from replication.analysis.bounds import consistency
from replication.analysis.inequalities import Statement
from replication.analysis.partitions import partitions
from replication.model import Instance
from replication.offline import Span, optimal_spans
from replication.policies import Adaptive, Predictive
from replication.policy import Arrival, Policy, System
from replication.simulation import Run, simulate

HALF, TENTH = Fraction(1, 2), Fraction(1, 10)


def _printed_penalty_suffices(sample: Sample) -> Iterator[bool]:
    instance, alpha = sample.instance, sample.alpha
    wrong = mispredictions(instance, alpha)
    judged = len(set(wrong.too_long) & set(instance.previous))
    penalty = instance.transfer_cost * (len(wrong.too_short) + (2 - alpha) * judged)
    right = Sample(alpha, instance.with_predictions(instance.truth))
    yield (sample.run.allocated_cost or 0) <= (right.run.allocated_cost or 0) + penalty


def _any_crossing_copy_will_do(run: Run, _: Fraction) -> bool:
    """Backtrack as section 5 does, but by the crossing copy that starts last."""
    spans = optimal_spans(run.instance)
    for part in partitions(run):
        cover: list[Span] = list(part.cover[-1:])
        while cover and cover[0].first > part.start:
            crossing = (span for span in spans if span.first < cover[0].first < span.last)
            cover.insert(0, max(crossing, key=lambda span: span.first))
        if any(earlier.last > later.last for earlier, later in pairwise(cover)):
            return False
    return True


@dataclass(frozen=True)
class Refetch(Policy):
    """Drops its older copy after λ/2, and fetches it back ε/2 later.

    It learns ε from the time of r1, so that no ε is small enough for the adversary.
    """

    def on_request(self, system: System, request: Arrival) -> None:
        if not system.shared:
            system.shared = system.now
        system.cancel_timer(request.server)
        system.set_timer(1 - request.server, system.transfer_cost / 2)

    def on_timer(self, system: System, server: int) -> None:
        if server not in system.holders:
            system.transfer(server)
        elif len(system.holders) > 1:
            system.drop(server)
            system.set_timer(server, system.shared / 2)


def _first_k1c() -> Witness:
    labels = attack(Refetch(), 10, epsilon="1/100").labels
    first = min(index for index, label in labels.items() if label == "K1c")
    return Witness(Refetch(), attack(Refetch(), first, epsilon="1/100").instance)


def _alternating(requests: int) -> Instance:
    """Both servers are requested just after each λ."""
    epsilon = Fraction(1, 1000)
    times = (i // 2 * (1 + epsilon) + i % 2 * epsilon for i in range(requests + 1))
    return Instance.of((time, 1 + index % 2) for index, time in enumerate(times))


def _alternating_after_a_burst(requests: int) -> Instance:
    """A burst of 100 requests at r0's server first uses up the experiments' warm-up."""
    burst = [(Fraction(index, 100_000), 1) for index in range(100)]
    later = _alternating(requests).requests
    return Instance.of([*burst, *((r.time + Fraction(1, 1000), r.server + 1) for r in later)])


def _consistent_under_some_choice(run: Run, best: Fraction) -> bool:
    """Try the horizon cost, which is the smaller of the two, with each way to start.

    Those are both choices for r0, and the warm-up of 100 requests with or without r0 among them.
    """
    policies = (Adaptive(HALF, TENTH, warm_up) for warm_up in (0, 1, 100, 101))
    return any(
        simulate(policy, run.instance).cost <= consistency(HALF) * best for policy in policies
    )


def _refuted(
    name: str, kind: Kind, source: str, statement: str, evidence: Evidence, correction: Correction
) -> Claim:
    return Claim(
        f"{name}-as-printed", source, statement, evidence, kind=kind, correction=correction
    )


COVER = _refuted(
    "cover",
    Kind.READING,
    "Section 5",
    "Whichever crossing copy the backtracking picks, k_1 < k_2 < … < k_|Q|.",
    Counterexample(
        lambda: Witness(
            Predictive(HALF), Instance.of((i * TENTH, s) for i, s in enumerate("123213"))
        ),
        _any_crossing_copy_will_do,
    ),
    Correction(
        "Section 5, Case B, where Q is defined",
        "The paper does not say which crossing copy to pick, nor that any will do. The one that "
        "starts first gives the stated order, and the proofs go through.",
        by="covers-chain",
    ),
)
ROBUSTNESS_EXAMPLE_COST = _refuted(
    "robustness-example-cost",
    Kind.SLIP,
    "Section 6",
    "The tight robustness example has an online cost of (m-1)(αλ+λ) + λ.",
    Counterexample(
        lambda: Witness(Predictive(HALF), tight_robustness(2, alpha=HALF, epsilon="1/100")),
        lambda run, _: (HALF + 1) + 1 in (run.cost, run.allocated_cost),
    ),
    Correction(
        "Section 6, the tight example",
        "It leaves out the αλ that section 4.1 allocates to r1. The ratio has the same limit.",
        by="robustness-tight",
    ),
)
ROBUSTNESS_EXAMPLE_OPTIMUM = _refuted(
    "robustness-example-optimum",
    Kind.READING,
    "Section 6",
    "At α = 1 too, the tight robustness example has an optimum of (m-1)(αλ+ε) + λ.",
    Counterexample(
        lambda: Witness(Predictive(Fraction(1)), tight_robustness(4, alpha=1, epsilon="1/100")),
        lambda _, best: best == 3 * (1 + Fraction(1, 100)) + 1,
    ),
    Correction(
        "Section 6, the tight example",
        "The example is one of wrong predictions, so of αλ + ε ≤ λ, where the formula is right. At "
        "α = 1 it is too high by a multiple of ε, and the ratio has the same limit.",
        by="robustness-tight",
    ),
)
TRAILING_PREDICTIONS = _refuted(
    "consistency",
    Kind.READING,
    "Section 7",
    "The allocated cost is at most (5+α)/3·OPT if no request turns out to be mispredicted.",
    Counterexample(
        lambda: Witness(Predictive(HALF), Instance.of([(0, 1, "within"), ("1/20", 2, "beyond")])),
        lambda run, best: (run.allocated_cost or 0) <= consistency(HALF) * best,
    ),
    Correction(
        "Section 7, first sentence, with section 8's mispredicted requests",
        "Section 7 assumes that all predictions are correct, and then the theorem holds. They "
        "include the one after a server's last request, which no request judges.",
        by="consistency",
    ),
)
EQUATION_9 = _refuted(
    "equation-9",
    Kind.SLIP,
    "Equation 9",
    "Equation 9 divides by |R1| + |R2| + |R4| in every partition of Case B.",
    Tested.on_partitions(
        Statement("positive", lambda q: (1, "≤", q.expired)), predictions="correct"
    ),
    Correction(
        "Section 7, the second line of Equation 9",
        "If all requests of the partition are of Type 3, it divides by 0. The ratio is then at "
        "most 1, so the conclusion holds.",
        by="ratio-by-counts",
    ),
)
NO_SPECIAL_COPY = _refuted(
    "case-1-none",
    Kind.SLIP,
    "Section 7",
    "If |Q| ≥ 2 and |X| = 0, the ratio equals 1 + α.",
    Tested.on_partitions(
        Statement(
            "equality",
            lambda q: (q.online, "=", (1 + q.alpha) * q.offline),
            lambda q: (q.periods >= 2) & (q.x == 0),
        ),
        predictions="correct",
    ),
    Correction(
        "Section 7, Case 1, the third bullet",
        "A typo: the = should be ≤, which is all that the proof needs.",
        by="consistency-case-1-none",
    ),
)
MISPREDICTION_BOUND = _refuted(
    "misprediction-bound",
    Kind.READING,
    "Section 8",
    "Mispredicted requests add at most λ|M2| + (2-α)λ|M3| to the allocated cost of a run that is "
    "also told `beyond` after each server's last request.",
    Tested(_printed_penalty_suffices),
    Correction(
        "Section 8, the bound before Equation 11",
        "The paper bounds the increase due to mispredicted requests, and that bound holds. The "
        "witness has none: its runs differ only in a prediction that no request judges.",
        by="misprediction-bound-as-stated",
    ),
)
ADAPTIVE_CONSISTENCY = _refuted(
    "adaptive-consistency",
    Kind.ERRATUM,
    "Section 8",
    "The adapted algorithm retains the consistency (5+α)/3.",
    Counterexample(
        lambda: Witness(Adaptive(HALF, TENTH), _alternating_after_a_burst(6)),
        _consistent_under_some_choice,
    ),
    Correction(
        "The abstract and contribution 2, about section 8",
        "For β > 0, only a start-up constant c = (2-α)(2n/β + 1)λ is missing. At β = 0 no constant "
        "suffices.",
        by="adaptive-consistency",
    ),
)
ADAPTIVE_TRUSTING = _refuted(
    "adaptive-trusting-r0",
    Kind.READING,
    "Section 8",
    "If r0 follows its prediction, the adapted algorithm's allocated cost is at most (2+β)·OPT.",
    Counterexample(
        lambda: Witness(
            Adaptive(HALF, TENTH, warm_up=1),
            Instance.of([(0, 1, "beyond"), ("1/4", 2, "beyond"), ("501/1000", 1, "beyond")]),
        ),
        lambda run, best: (run.allocated_cost or 0) <= (2 + TENTH) * best,
    ),
    Correction(
        "Section 8, which does not say what to do while OPTL is 0",
        "The paper takes 2+β as a target, and asserts a bounded robustness. With this choice "
        "for r0, the target is missed by at most (1-α)λ.",
        by="adaptive-robustness-trusting-r0",
    ),
)
ADAPTIVE_WITHOUT_MARGIN = _refuted(
    "adaptive-beta-zero",
    Kind.READING,
    "Section 8",
    "With β = 0, the adapted algorithm's ratio is at most (5+α)/3 + 1/10 after 999 correctly "
    "predicted requests.",
    Counterexample(
        lambda: Witness(Adaptive(HALF, Fraction(0)), _alternating(999)),
        lambda run, best: run.cost <= (consistency(HALF) + TENTH) * best,
    ),
    Correction(
        "Section 8, which allows β = 0",
        "The paper prints no such figure. That β = 0 loses the consistency is part of the erratum.",
        by="adaptive-beta-zero",
    ),
)
WARM_UP = _refuted(
    "adaptive-warm-up",
    Kind.READING,
    "Section 10",
    "With the experiments' warm-up of 100 requests, the adapted algorithm is (2+β)-robust.",
    Searched(Adaptive(HALF, TENTH, 100), 2 + TENTH, "any", 3),
    Correction(
        "Appendix J.2, the experiments",
        "The paper observes the bound on one trace, and does not claim it for all. It holds "
        "without the warm-up.",
        by="adaptive-robustness",
    ),
)
K1C_NEEDS_A_TRANSFER = _refuted(
    "k1c-transfer",
    Kind.SLIP,
    "Section 9",
    "A K1c request must be served by a transfer.",
    Counterexample(_first_k1c, lambda run, _: not run.services[-1].hit),
    Correction(
        "Section 9, the adversary's second rule, and Appendix H",
        "However small ε is, an algorithm may fetch its copy back just before the request. That "
        "transfer costs as much, so Observation 3 holds.",
        by="online-cost-per-request",
    ),
)
