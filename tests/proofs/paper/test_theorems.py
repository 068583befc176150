"""The direct proofs can fail, and their machines admit what really happens."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary.testing import instances
from proofs.beyond.wary.robustness import horizon
from proofs.catalogue import CATALOGUE
from proofs.paper import s02_problem as problem
from proofs.paper.s03_algorithm.model import ALPHA, RUN, TOLD_RUN, allocated
from proofs.paper.s08_mispredictions import adapted, ledger
from proofs.paper.s08_mispredictions.bound import penalty
from proofs.paper.s08_mispredictions.ledger import lower, offline
from proofs.paper.s08_mispredictions.overrides import servers
from proofs.rules.arguments import Derivation
from proofs.rules.induction import Induction
from proofs.rules.logic import real
from proofs.rules.machine import Machine
from proofs.rules.smt import lemmas_of
from proofs.rules.terms import Assignment
from proofs.rules.unknowns import new_real
from replication import Adaptive, Predictive, Wary, mispredictions, optimum, simulate
from replication.offline import optimal_spans, optimum_lower_bound
from tests.helpers.support import HALF
from tests.helpers.tracing import (
    Trace,
    changed,
    claim_fails,
    fails,
    induction,
    keepers,
    rewritten,
    using,
)

LESS, MORE = real(Fraction(99, 100)), real(Fraction(101, 100))
COST, told_cost = problem.schedule_cost, TOLD_RUN.allocated
TIGHTER = {
    "offline-ledger": {COST: LESS * COST},
    "optl-is-a-lower-bound": {offline: LESS * offline},
    "horizon-within-allocated": {allocated: LESS * allocated},
    "robustness": {lower: LESS * lower},
    "consistency": {offline: LESS * offline},
    "misprediction-bound": {penalty: LESS * penalty},
    "misprediction-bound-as-stated": {penalty: LESS * penalty},
    "adaptive-robustness": {lower: LESS * lower},
    "adaptive-robustness-trusting-r0": {lower: lower - real(Fraction(1, 1000))},
    "adaptive-overrides": {adapted.BETA: 4 * adapted.BETA},
    "adaptive-beta-zero": {told_cost: LESS * told_cost},
    "wary-consistency": {allocated: LESS * allocated},
    "wary-robustness": {offline: LESS * offline},
    "wary-allocated": {lower: lower - real(Fraction(1, 1000))},
    "wary-robustness-tight": {told_cost: LESS * told_cost},
}


@pytest.mark.parametrize("name", TIGHTER)
def test_a_tighter_bound_fails(name):
    """It is tightened in the invariant too, so that the proof has its best chance."""
    proof, tighter = induction(name), TIGHTER[name]
    invariant, conclusion = (rewritten(f, tighter) for f in (proof.invariant, proof.conclusion))
    trial = replace(proof, invariant=invariant, conclusion=conclusion)
    assert fails(trial.obligations(lemmas_of(CATALOGUE[name])))


DERIVATIONS = [
    (name, argument)
    for name, claim in CATALOGUE.items()
    for argument in getattr(claim.evidence, "arguments", ())
    if isinstance(argument, Derivation) and argument.conclusion
    if name != "balanced-robustness-tight"  # its costs are sums of other unknowns
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "step"), DERIVATIONS, ids=[name for name, _ in DERIVATIONS])
def test_a_derived_bound_fails_if_the_costs_are_further_apart(name, step):
    is_lower_bound = name in ("lower-bound", "wary-robustness-tight")
    costs = (new_real("online"), told_cost) if is_lower_bound else (COST, problem.paid)
    values = {cost: cost / 4 for cost in costs}
    assert claim_fails(changed(name, step, conclusion=rewritten(step.conclusion, values)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lemma", "weaker"),
    [
        ("optl-is-a-lower-bound", "offline-ledger", {COST: MORE * COST}),
        ("consistency", "offline-ledger", {COST: MORE * COST}),
        ("robustness", "optl-is-a-lower-bound", {COST: MORE * COST}),
        ("adaptive-robustness", "optl-is-a-lower-bound", {COST: MORE * COST}),
        ("misprediction-ratio", "optl-is-a-lower-bound", {COST: MORE * COST}),
        ("misprediction-ratio", "misprediction-bound", {penalty: MORE * penalty}),
        ("misprediction-ratio", "misprediction-bound-as-stated", {penalty: MORE * penalty}),
        ("adaptive-consistency", "consistency", {COST: MORE * COST}),
        ("adaptive-consistency", "misprediction-bound", {penalty: MORE * penalty}),
        ("adaptive-consistency", "adaptive-overrides", {servers: MORE * servers}),
        ("wary-consistency", "consistency", {COST: MORE * COST}),
        ("wary-allocated", "optl-is-a-lower-bound", {COST: MORE * COST}),
        (
            "anchored-free-cover",
            "no-schedule-beats-the-recurrence",
            {problem.paid: problem.paid + 1},
        ),
    ],
)
def test_a_weakened_lemma_breaks_a_theorem_that_uses_it(name, lemma, weaker):
    proof = CATALOGUE[lemma].evidence
    arguments = [replace(a, conclusion=rewritten(a.conclusion, weaker)) for a in proof.arguments]
    weakened = replace(CATALOGUE[lemma], evidence=replace(proof, arguments=arguments))
    assert claim_fails(using(name, weakened))


@pytest.mark.slow
def test_a_lemma_that_establishes_less_breaks_its_users():
    lemma = changed("offline-ledger", induction("offline-ledger"), establishes=())
    assert claim_fails(using("consistency", lemma))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "robustness",
        "consistency",
        "misprediction-bound",
        "misprediction-bound-as-stated",
        "adaptive-robustness",
        "adaptive-robustness-trusting-r0",
        "adaptive-overrides",
    ],
)
def test_a_policy_with_shorter_copies_fails(name):
    def shortened(part):
        if part not in (RUN.part, TOLD_RUN.part):
            return part
        halved = Assignment({ALPHA: ALPHA / 2})
        return replace(part, sets={key: halved(value) for key, value in part.sets.items()})

    proof = induction(name)
    assert fails(
        replace(proof, machine=Machine(*map(shortened, proof.machine.parts))).obligations()
    )


def schedule_events(instance, count):
    """An optimal schedule, from each request to the next."""
    spans, kept = optimal_spans(instance), {0}
    for index, (time, server, _) in enumerate(instance.requests[1:], 1):
        pause = time - instance.requests[index - 1].time
        through = {span.server for span in spans if span.first < index <= span.last}
        yield {
            "through": [x in through for x in range(count)],
            "held_next": [x in through or x == server for x in range(count)],
            "stored": [pause * (x in through) for x in range(count)],
            "fetched": [int(x == server and x not in through) for x in range(count)],
            "covering": min(kept & through, default=0),
        }
        kept = kept & through | {server}


def all_in_one(lemmas):
    """The machines of a claim's arguments side by side, with all that they state."""
    proofs = [each for each in lemmas if isinstance(each, Induction)]
    return Induction(
        Machine(*(each.machine for each in lemmas)),
        totals=list({total for each in lemmas for total in each.totals}),
        invariant={words: fact for each in proofs for words, fact in each.invariant.items()},
        conclusion={words: fact for each in lemmas for words, fact in each.conclusion.items()},
    )


CORRECTLY = ("consistency", "misprediction-bound", "adaptive-overrides", "wary-consistency")
CORRECTLY += ("adaptive-consistency", "adaptive-consistency-trusting-r0")
ON_REAL_RUNS = {*TIGHTER, *CORRECTLY} - {"adaptive-beta-zero", "wary-robustness-tight"}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(ON_REAL_RUNS))
@settings(max_examples=6)
@given(data=st.data())
def test_invariants_hold_along_real_runs(name, data):
    alpha, beta = data.draw(st.sampled_from([Fraction(1, 10), HALF])), Fraction(3, 2)
    count = data.draw(st.sampled_from([12, 2, 4]))
    told = data.draw(instances(servers=count, min_requests=6, max_requests=14, boundaries=[alpha]))
    instance, judged = told, set(told.previous)
    if name in CORRECTLY:
        instance = told.with_predictions(told.truth)
    elif name == "misprediction-bound-as-stated":
        instance = told.with_predictions(
            told.truth[i] if i in judged else r.within for i, r in enumerate(told.requests)
        )
    baseline, trusts_r0 = simulate(Predictive(alpha), instance), name.endswith("r0")
    if name.startswith("misprediction"):
        run = simulate(Predictive(alpha), told)
    elif name.startswith("adaptive"):
        run = simulate(Adaptive(alpha, beta, warm_up=int(trusts_r0)), instance)
    else:
        run = simulate(Wary(alpha), instance)

    proof = all_in_one(CATALOGUE[name].evidence.lemmas)
    is_scheduled = problem.SCHEDULE in proof.machine.parts
    trace = Trace.of(
        proof,
        count,
        alpha=alpha,
        beta=beta,
        delta=(1 - alpha) / (1 + alpha),
        first_within=instance.requests[0].within,
        first_told=run.services[0].duration == 1,
        first_duration=baseline.services[0].duration,
        first_final=0 not in judged,
        trusts_r0=trusts_r0,
    )
    events = zip(keepers(baseline), keepers(run), schedule_events(instance, count), strict=True)
    for index, (keeper, told_keeper, schedule) in enumerate(events, 1):
        trace.step(
            sums=[problem.STORAGE, problem.TRANSFERS, ledger.WASTE] if is_scheduled else [],
            **instance.requests[index]._asdict(),
            keeper=keeper,
            told=run.services[index].duration == 1,
            told_keeper=told_keeper,
            final=index not in judged,
            duration=baseline.services[index].duration,
            **schedule,
        )
    trace.end()

    wrong = mispredictions(told.with_predictions(s.duration == 1 for s in run.services), alpha)
    unjudged = len(set(wrong.too_long) - judged) if name.endswith("as-stated") else 0
    expected = {
        allocated: baseline.allocated_cost,
        told_cost: run.allocated_cost,
        lower: optimum_lower_bound(instance),
        COST: optimum(instance),
        penalty: wrong.penalty - (2 - alpha) * unjudged,
    }
    stated = {key: value for key, value in expected.items() if key in trace.state}
    assert stated and {key: trace.number(key) for key in stated} == stated
    if name == "wary-robustness":
        assert trace.number(horizon) >= run.cost
