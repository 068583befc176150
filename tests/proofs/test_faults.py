"""Seeded faults. Each must be caught by the claim that is named beside it."""

import inspect
import textwrap
from dataclasses import replace
from fractions import Fraction

import pytest
import z3

from proofs.catalogue import CATALOGUE
from proofs.paper.s07_consistency.equations import by_correct_algebra
from proofs.rules import samples as grid
from proofs.rules.arguments import Obligation
from proofs.rules.samples import Sample
from proofs.rules.smt import prove
from replication import Adaptive, Anchored, Expiring, Predictive, Wang, Wary, offline
from replication.analysis import allocation, inequalities
from replication.analysis.partitions import Partition
from replication.engine import Engine
from replication.errors import PolicyError
from replication.system import System
from tests.helpers.tracing import using


def mutate(monkeypatch, function, old, new):
    """Swap the function's code for that of its source with one edit."""
    source = textwrap.dedent(inspect.getsource(function))
    assert old in source
    source = source.replace(old, new).replace("self.__", "self._System__")
    module = compile(source, function.__code__.co_filename, "exec")
    [code] = [constant for constant in module.co_consts if inspect.iscode(constant)]
    monkeypatch.setattr(function, "__code__", code)


def own_verdict(claim):
    return claim.evidence.check(claim, False).verdict


SWAPPED = (Predictive.duration, "if request.within", "if not request.within")
STRICT_EXPIRY = (Engine.advance, "< time", "<= time")
SPECIAL_KEPT = (Expiring.on_request, "system.drop(special)", "pass")
CODE_FAULTS = [
    (*SWAPPED, "model-is-the-code"),
    (*SWAPPED, "correct-predictions-fix-durations"),
    (*STRICT_EXPIRY, "model-is-the-code"),
    (*STRICT_EXPIRY, "types-follow-durations"),
    (Engine.run, "server, within)\n    return", "server, False)\n    return", "model-is-the-code"),
    (
        Predictive.duration,
        "if request.within",
        "if request.within or request.came_within",
        "model-is-the-code",
    ),
    (Engine.serve, "<= state.transfer_ticks", "< state.transfer_ticks", "wary-model-is-the-code"),
    (
        Engine.serve,
        "state.requested_at[server] =",
        "state.requested_at[0] =",
        "wary-model-is-the-code",
    ),
    (Wary.duration, "memory == MISLED or", "False or", "wary-model-is-the-code"),
    (
        Wary.duration,
        "[request.server] = MISLED",
        "[request.server] = None",
        "wary-model-is-the-code",
    ),
    (Wary.duration, "None if request.within else", "", "wary-model-is-the-code"),
    (Adaptive.duration, "warming > 0", "warming > 1", "adaptive-model-is-the-code"),
    (*SPECIAL_KEPT, "model-is-the-code"),
    (*SPECIAL_KEPT, "special-copies-are-alone"),
    (Predictive.duration, "self.alpha *", "self.alpha / 2 *", "consistency-tight"),
    (Expiring.on_timer, "> 1", "> 2", "model-is-the-code"),
    (System.set_timer, "insort(", "__import__('bisect').insort_left(", "model-is-the-code"),
    (Engine.overhang, "if server != latest", "", "allocation"),
    (allocation.allocate, "special + intended +", "intended +", "allocation"),
    (allocation.allocate, "special > 0", "False", "partition-online"),
    (allocation.mispredictions, "<= alpha * transfer", "<= transfer", "m1-is-harmless"),
    (offline._equal_rates, "max(gap - transfer, 0)", "0", "transfers-meet-requests"),
    (offline._equal_rates, "cover[before] +", "cover[index - 1] +", "recurrence-is-the-optimum"),
    (offline.optimal_spans, "if instance.rates", "if 2 * instance.rates", "short-gaps-are-kept"),
    (Partition.special_cover.fget, "end + 1", "end", "special-copies-fit"),
    (Adaptive._totals, "online + 2 * transfer", "online + transfer", "adaptive-model-is-the-code"),
    (Adaptive.duration, "online <= (2", "online < (2", "adaptive-model-is-the-code"),
    (Wang.on_timer, "renewed=server != cheapest", "renewed=False", "wang-counterexample"),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "old", "new", "claim"),
    CODE_FAULTS,
    ids=[f"{f[0].__name__}-{f[3]}" for f in CODE_FAULTS],
)
def test_a_fault_in_the_code(monkeypatch, function, old, new, claim):
    """A proof about a model cannot see it. The samples that go with the proof must."""
    mutate(monkeypatch, function, old, new)
    claim = CATALOGUE[claim]
    claim = replace(claim, evidence=getattr(claim.evidence, "samples", None) or claim.evidence)
    assert own_verdict(claim) in ("refuted", "unknown")


def test_code_that_reads_another_servers_memory_does_not_conform(monkeypatch):
    mutate(
        monkeypatch,
        Wary.duration,
        "memory = system.state[request.server]",
        "memory = system.state[0]",
    )
    with pytest.raises(PolicyError, match="touches the memory of server 0"):
        own_verdict(CATALOGUE["wary-model-is-the-code"])


class Halved(Predictive):
    def duration(self, system, request):
        return system.transfer_cost * (1 if request.within else self.alpha / 2)


class NeverArmed(Anchored):
    def on_request(self, system, request):
        super().on_request(system, request)
        system.shared = False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "policy"), [("robustness-exact", Halved("1/4")), ("anchored", NeverArmed())]
)
def test_another_policy_does_not_get_a_claims_certificate(name, policy):
    claim = CATALOGUE[name]
    results = [claim.evidence.results[0]._replace(policy=policy)]
    finding = replace(claim.evidence, results=results).check(claim, False)
    assert finding.verdict == "unknown" and "expected the ratio" in finding.detail


@pytest.mark.parametrize(
    ("claim", "lemma"),
    [
        ("online-by-counts-upper-bound", "special-copies-fit"),
        ("ratio-by-x", "x-is-small"),
        ("consistency-case-1-many", "long-covers-have-slack"),
        ("consistency-case-2-type-1-2", "single-covers-have-slack"),
        ("consistency-case-b", "consistency-case-2-type-4"),
        ("consistency-by-partitions", "case-a-is-not-type-3"),
        ("robustness-by-partitions", "robustness-case-a-type-2-4"),
        ("robustness-case-b", "robustness-case-b-kept"),
        ("long-covers-have-slack", "covers-chain"),
        ("adaptive-consistency", "consistency"),
    ],
)
def test_a_dropped_lemma(claim, lemma):
    claim = CATALOGUE[claim]
    assert (
        own_verdict(replace(claim, uses=tuple(u for u in claim.uses if u.id != lemma))) == "unknown"
    )


def restated(claim, lemma, statement):
    return using(claim.id, replace(CATALOGUE[lemma], evidence=by_correct_algebra(statement)))


def test_a_weakened_lemma():
    weaker = inequalities.LEMMA_2[0]._replace(sides=lambda q: (2 * q.x - 2, "≤", q.expired))
    claim = restated(CATALOGUE["consistency-case-1-many"], "long-covers-have-slack", weaker)
    assert own_verdict(claim) == "unknown"


@pytest.mark.slow
def test_a_strengthened_lemma():
    stronger = inequalities.LEMMA_2[0]._replace(sides=lambda q: (2 * q.x, "≤", q.expired))
    claim = CATALOGUE["long-covers-have-slack"]
    samples = grid.Tested.on_partitions(stronger, predictions="correct")
    finding = samples.check(replace(claim, evidence=samples), False)
    [quantities] = Sample(Fraction(1, 2), finding.witness.instance).quantities
    assert finding.verdict == "refuted" and (quantities.x, quantities.expired) == (2, 3)


def test_contradictory_premises():
    absurd = inequalities.LEMMA_1._replace(sides=lambda q: (q.transfer, "≤", 0))
    claim = restated(CATALOGUE["online-by-counts-upper-bound"], "special-copies-fit", absurd)
    assert "contradict" in claim.evidence.check(claim, False).detail


def test_a_statement_that_no_sample_meets_is_not_tested():
    claim = CATALOGUE["m1-is-harmless"]
    claim = replace(claim, evidence=grid.Tested(lambda sample: (), requests=1, examples=1))
    assert own_verdict(claim) == "unknown"


def test_a_failed_sample_undoes_a_proof_when_deep(monkeypatch):
    monkeypatch.setattr("proofs.rules.smt.ask_cvc5", lambda script, seconds: "unsat")
    claim = CATALOGUE["bridges"]
    for holds, verdict in ((True, "proved"), (False, "refuted")):
        samples = grid.Tested(lambda sample, holds=holds: [holds], requests=0, examples=1)
        evidence = replace(claim.evidence, samples=samples)
        assert evidence.check(claim, True).verdict == verdict
        assert evidence.check(claim, False).verdict == "proved"


def test_a_disagreeing_second_opinion(monkeypatch):
    obligation = Obligation("easy", [z3.Real("x") > 1], z3.Real("x") > 0)
    assert "cvc5 agrees on 1" in prove("test", [obligation], second_opinion=True).detail
    monkeypatch.setattr("proofs.rules.smt.ask_cvc5", lambda script, seconds: "sat")
    assert prove("test", [obligation], second_opinion=True).verdict == "unknown"
