"""The proofs can fail, and their models admit what really happens."""

from dataclasses import replace
from fractions import Fraction

import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary import attack
from adversary.solver import real
from adversary.testing import instances
from proofs.beyond import wary
from proofs.inductions import predictive
from proofs.paper.s03_algorithm import online
from proofs.paper.s08_mispredictions import adapted, offline
from proofs.paper.s09_lower_bound import lower_bound
from proofs.rules.induction import FIRST, Action, Total
from proofs.rules.smt import prove
from replication import Adaptive, Predictive, Simulation, Wary, mispredictions, optimum, simulate
from replication.offline import optimal_spans, optimum_lower_bound
from tests.helpers.support import HALF, RandomTimers
from tests.helpers.tracing import Trace, fails, keepers

PROOFS = {
    "ledger": offline.LEDGER,
    "optl": offline.LOWER_BOUND_ON_OPTIMUM,
    "horizon": predictive.horizon_within_allocated(),
    "robustness": predictive.robustness(),
    "consistency": predictive.consistency(),
    "misprediction": predictive.misprediction(),
    "adaptive": adapted.robustness(),
    "as-stated": predictive.misprediction_as_stated(),
    "trusting": adapted.robustness_trusting_r0(),
    "wary": wary.robustness(),
    "wary-allocated": wary.allocated_robustness(),
    "wary-correct": wary.follows_algorithm_1(),
    "fallback": adapted.stays_in_fallback(),
    "two-rounds": wary.two_rounds(),
    "overrides": adapted.overrides(),
    "lower-bound": lower_bound.concatenation(),
}
MARGIN = Fraction(1, 100)


@pytest.mark.parametrize(
    "tightened",
    [
        predictive.robustness(MARGIN),
        predictive.consistency(MARGIN),
        predictive.misprediction(MARGIN),
        predictive.misprediction_as_stated(MARGIN),
        adapted.robustness(MARGIN),
        adapted.robustness_trusting_r0(MARGIN),
        adapted.stays_in_fallback(MARGIN),
        wary.robustness(MARGIN),
        wary.allocated_robustness(MARGIN),
        wary.two_rounds(MARGIN),
        lower_bound.concatenation(MARGIN),
        lambda: lower_bound.subsequence(1, MARGIN),
        lambda: lower_bound.subsequence(2, MARGIN),
        lambda: lower_bound.subsequence(3, HALF),
        lambda: lower_bound.grid_to_real_time(MARGIN),
        lambda: lower_bound.any_behaviour(
            lower_bound.COST >= 2 * lower_bound.STEP + 1 - lower_bound.EPSILON
        ),
        replace(PROOFS["ledger"], conclusion=lambda s: s.counted <= real(1 - MARGIN) * s.spent),
        replace(PROOFS["optl"], conclusion=lambda s: s.lower <= real(1 - MARGIN) * s.offline),
        replace(
            PROOFS["horizon"],
            conclusion=lambda s: s.stored(FIRST) <= real(1 - MARGIN) * s.billed(FIRST),
        ),
    ],
)
def test_a_tighter_bound_fails(tightened):
    assert fails(tightened())


@pytest.mark.parametrize(
    ("name", "conjunct"), [(n, c) for n, p in PROOFS.items() for c in p.invariant]
)
def test_each_conjunct_is_needed(name, conjunct):
    rest = {key: fact for key, fact in PROOFS[name].invariant.items() if key != conjunct}
    assert fails(replace(PROOFS[name], invariant=rest)())


@pytest.mark.parametrize(
    "name",
    [
        "robustness",
        "consistency",
        "misprediction",
        "as-stated",
        "adaptive",
        "trusting",
        "overrides",
    ],
)
def test_an_altered_policy_fails(monkeypatch, name):
    monkeypatch.setattr(
        online, "duration_for", lambda within: z3.If(within, real(1), online.ALPHA / 2)
    )
    assert fails(PROOFS[name]())


def test_a_sum_may_not_change_behind_the_rules_back():
    ages = {"unused": Total(lambda s, x: z3.If(x == FIRST, s.now, real(0)))}
    finding = prove("test", replace(PROOFS["robustness"], totals=ages)())
    assert "changes no other term" in finding.detail


def test_a_misspelt_update_is_an_error():
    typo = replace(PROOFS["optl"], step=lambda state, event: Action([], {"lowr": real(1)}))
    with pytest.raises(KeyError, match="lowr"):
        prove("test", typo())


def offline_moves(instance):
    """An optimal schedule as the model sees it, with each server's waste from its definition."""
    spans, kept, latest = optimal_spans(instance), {0}, {0: 0}
    for index, request in enumerate(instance.requests[1:], 1):
        start = instance.requests[index - 1].time
        through = {span.server for span in spans if span.first < index <= span.last}
        waste = sum(min(start - latest[server], 1) for server in kept - through)
        waste += sum(
            max(request.time - max(start, latest[server] + 1), 0) for server in kept & through
        )
        waste += len(through - kept) * (request.time - start)
        yield {
            "through": lambda x, through=through: z3.Or([x == server for server in through]),
            "cover": z3.IntVal(min(kept & through, default=0)),
            "waste": real(waste),
        }
        kept, latest[request.server] = kept & through | {request.server}, request.time


@pytest.mark.parametrize(
    "name", sorted(PROOFS.keys() - {"ledger", "lower-bound", "two-rounds", "fallback"})
)
@settings(max_examples=6)
@given(data=st.data())
def test_invariants_hold_along_real_runs(name, data):
    alpha, beta = data.draw(st.sampled_from([Fraction(1, 10), HALF, 1])), Fraction(3, 2)
    servers = data.draw(st.sampled_from([20, 2, 4]))
    told = data.draw(
        instances(servers=servers, min_requests=6, max_requests=14, boundaries=[alpha])
    )
    instance, judged = told, set(told.previous)
    if name in ("consistency", "misprediction", "overrides", "wary-correct"):
        instance = told.with_predictions(told.truth)
    elif name == "as-stated":
        instance = told.with_predictions(
            told.truth[i] if i in judged else r.within for i, r in enumerate(told.requests)
        )
    policy = Wary(alpha) if name.startswith("wary") else Predictive(alpha)
    if name in ("adaptive", "overrides", "trusting"):
        policy = Adaptive(alpha, beta, warm_up=int(name == "trusting"))
    run, told_run = simulate(policy, instance), simulate(policy, told)
    trace = Trace(
        PROOFS[name],
        servers,
        alpha=real(alpha),
        beta=real(beta),
        first_within=z3.BoolVal(instance.requests[0].within),
        first_told=z3.BoolVal(told.requests[0].within),
        first_final=z3.BoolVal(0 not in judged),
        first_trusted=z3.BoolVal(False),
        delta=real(Fraction(1 - alpha, 1 + alpha)),
        anyone=FIRST,
    )
    events = zip(keepers(run), keepers(told_run), offline_moves(instance), strict=True)
    for index, (keeper, told_keeper, moves) in enumerate(events, 1):
        time, server, within = instance.requests[index]
        trace.step(
            time=real(time),
            server=z3.IntVal(server),
            within=z3.BoolVal(within),
            keeper=keeper,
            told=z3.BoolVal(told.requests[index].within),
            told_keeper=told_keeper,
            final=z3.BoolVal(index not in judged),
            duration=real(run.services[index].duration),
            **moves,
        )
    trace.require(PROOFS[name].at_the_end(trace.state))
    if name != "wary-correct":  # which concludes something of each step instead
        trace.require([PROOFS[name].conclusion(trace.state)])
    assert trace.number("allocated") == run.allocated_cost
    assert trace.number("lower") == optimum_lower_bound(instance)
    if name in ("optl", "consistency", "wary"):
        assert trace.number("offline") <= optimum(instance)
    if name in ("misprediction", "as-stated"):
        assert trace.number("told_allocated") == told_run.allocated_cost
    if name == "as-stated":
        wrong = mispredictions(told, alpha)
        unjudged = len(set(wrong.too_long) - judged)
        assert trace.number("penalty") == wrong.penalty - (2 - alpha) * unjudged
    if name == "misprediction":
        assert trace.number("penalty") == mispredictions(told, alpha).penalty


@settings(max_examples=20)
@given(instances(servers=20, min_requests=5))
def test_the_ledger_holds_for_a_real_schedule(instance):
    watched, spans = instance.requests[-1].server, optimal_spans(instance)
    trace, held = Trace(offline.LEDGER, 1, is_first=z3.BoolVal(watched == 0)), watched == 0
    for index, request in enumerate(instance.requests[1:], 1):
        length, here = request.time - instance.requests[index - 1].time, request.server == watched
        through = any(s.server == watched and s.first < index <= s.last for s in spans)
        flags = {"through": through, "holds": through or here, "requested": here}
        numbers = {
            "length": length,
            "stored": length * through,
            "fetches": int(here and not through),
        }
        assert held or not through
        trace.step(
            **{k: z3.BoolVal(v) for k, v in flags.items()},
            **{k: real(v) for k, v in numbers.items()},
        )
        held = through or here


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_lower_bound_invariant_holds_along_real_attacks(seed):
    played, live = attack(RandomTimers(seed), 15, epsilon="1/50"), Simulation(RandomTimers(seed))
    requests, paid = played.instance.requests, []
    for time, server, _ in requests:
        live.request(time, server, within=False)
        paid.append(live.cost)
    trace = Trace(PROOFS["lower-bound"], 1, epsilon=real(Fraction(1, 50)), first_cost=real(paid[1]))
    for index, label in played.labels.items():
        trace.constants[2:] = [
            (z3.Real("label"), real(["K1a", "K1b", "K1c", "K2"].index(label))),
            (lower_bound.STEP, real(requests[index].time - requests[index - 1].time)),
            (lower_bound.COST, real(paid[index] - paid[index - 1])),
        ]
        trace.step()
    assert trace.number("offline") >= optimum(played.instance)
