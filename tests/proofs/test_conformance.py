"""The models of the paper's argument admit every real run, and give it the code's numbers."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary.solver import real
from adversary.testing import instances
from proofs.catalogue import CATALOGUE
from proofs.paper.families import Periodic
from proofs.paper.s03_algorithm import pseudocode
from proofs.paper.s03_algorithm.online import ALPHA
from proofs.paper.s04_preliminaries import normal, recurrence
from proofs.paper.s05_division import cover
from proofs.paper.s08_mispredictions import one_wrong
from proofs.paper.s09_lower_bound.lower_bound import EPSILON
from proofs.rules.induction import Induction
from replication import Instance, Predictive, optimum, simulate
from replication.analysis.allocation import allocate
from replication.analysis.inequalities import Quantities
from replication.analysis.partitions import partitions
from replication.errors import InputError
from replication.offline import optimal_spans
from tests.helpers.support import HALF
from tests.helpers.tracing import Trace, keepers

SERVERS = 4
Bool, Int = z3.BoolVal, z3.IntVal


THREE_PERIODS = Instance.of(
    (Fraction(eighths, 8), server)
    for eighths, server in zip(
        (0, 1, 4, 10, 14, 24, 25, 27, 33, 35, 44, 48), "001002012102", strict=True
    )
)


def along_real_runs(check):
    """One run in the plain suite, and drawn ones in the deep suite, with equal times too."""

    @pytest.mark.parametrize("examples", [0, pytest.param(40, marks=pytest.mark.deep)])
    def test(examples):
        @settings(max_examples=examples or 1)
        @given(st.data())
        def run(data):
            alpha = data.draw(st.sampled_from([HALF, Fraction(1, 10), Fraction(0), Fraction(1)]))
            drawn = instances(servers=SERVERS, min_requests=6, max_requests=12, boundaries=[alpha])
            check(alpha, data.draw(drawn), data.draw(st.integers(0, 11)))

        check(Fraction(1, 4), THREE_PERIODS, 1)
        if examples:
            run()

    return test


def test_the_fixed_instance_has_a_long_cover_with_special_copies():
    parts = partitions(simulate(Predictive(Fraction(1, 4)), THREE_PERIODS))
    assert any(len(part.cover) >= 3 and len(part.special_cover) >= 2 for part in parts)


def start(parts, alpha, instance, **constants):
    first = {"alpha": real(alpha), "first_within": Bool(instance.requests[0].within)}
    trace = Trace(Induction.over(parts), SERVERS, **first, **constants)
    trace.require(trace.model.parameters)
    return trace


def arrival(request):
    return {
        "time": real(request.time),
        "server": Int(request.server),
        "within": Bool(request.within),
    }


def own_gaps(instance):
    """Those that the optimal schedule keeps."""
    return [s for s in optimal_spans(instance) if s.server == instance.requests[s.last].server]


def choice(instance, index):
    gaps = own_gaps(instance)
    other, third, *_ = [span.server for span in gaps if span.first < index < span.last] + [0, 0]
    keep = any(span.first == index for span in gaps)
    return {"keep": Bool(keep), "other": Int(other), "third": Int(third)}


@along_real_runs
def test_the_partitions_have_the_quantities_of_the_code(alpha, instance, pick):
    parts = cover.ANY_PREDICTIONS
    if pick % 2:
        instance = instance.with_predictions(instance.truth)
        parts = cover.CORRECT_PREDICTIONS
    run = simulate(Predictive(alpha), instance)
    ending, shares = {part.end: part for part in partitions(run)}, allocate(run)
    picks = {span.first for part in ending.values() for span in part.cover}
    trace = start(parts, alpha, instance, first_keep=choice(instance, 0)["keep"])
    for index, keeper in enumerate(keepers(run), 1):
        trace.step(
            **arrival(instance.requests[index]),
            **choice(instance, index),
            keeper=keeper,
            inherits=Bool(shares[index].intended != alpha and instance.previous[index] is None),
            picks=Bool(index in picks),
        )
        assert z3.is_true(trace.state.cut) == (index in ending)
        if index in ending:
            numbers = [Fraction(trace.value(q).as_string()) for q in cover.quantities(trace.state)]
            assert Quantities(*numbers) == Quantities.of(ending[index], alpha)
    trace.require(trace.model.at_the_end(trace.state))


@along_real_runs
def test_the_picks_of_the_code_are_the_backward_steps(alpha, instance, pick):
    ends = {span.first: span.last for span in own_gaps(instance)}
    until = z3.Var(0, z3.IntSort())
    for first, last in ends.items():
        until = z3.If(z3.Var(0, z3.IntSort()) == first, last, until)

    class Picks(Trace):
        def value(self, term):
            return super().value(z3.substitute_funs(term, (cover._UNTIL, until)))

    for part in partitions(simulate(Predictive(alpha), instance)):
        if openings := [Int(span.first) for span in reversed(part.cover)]:
            cuts = {"d": Int(part.start), "e": Int(part.end), "p_e": openings[0]}
            trace = Picks(cover.BACKWARDS, len(instance.requests), **cuts)
            trace.require(cover.BACKWARDS.parameters)
            for opening in openings[1:]:
                trace.step(earliest=opening)
            assert trace.number("picked") == part.start


def backtracking(instance):
    """For each request, the next stop and whether its own gap leads to it."""
    times, covers, back = [r.time for r in instance.requests], [0], {}
    for index, before in enumerate(instance.previous[1:], 1):
        least, back[index] = covers[-1] + times[index] - times[index - 1], (index - 1, False)
        if before is not None:
            stop = min(reversed(range(before, index)), key=covers.__getitem__)
            if (by_gap := covers[stop] + max(instance.gap(index) - 1, 0)) <= least:
                least, back[index] = by_gap, (stop, True)
        covers.append(least)
    guesses, index = {}, len(times) - 1
    while index:
        stop, by_gap = back[index]
        guess = {"by_gap": Bool(by_gap), "target": Int(instance.requests[index].server)}
        guesses |= dict.fromkeys(range(stop + 1, index + 1), guess)
        index = stop
    return guesses


@along_real_runs
def test_the_schedule_of_the_code_is_the_backtracking(alpha, instance, pick):
    trace = start(normal.ATTAINED.parts, alpha, instance, first_keep=choice(instance, 0)["keep"])
    for index, guess in sorted(backtracking(instance).items()):
        trace.step(**arrival(instance.requests[index]), **choice(instance, index), **guess)
    trace.require([*trace.model.at_the_end(trace.state), trace.state.normal])
    assert trace.number("spent") == trace.number("own") + trace.number("cover") == optimum(instance)


def events(run):
    """Algorithm 1's requests and expiries: time, server, the request if it is one, the holders."""
    holders, timers = {0}, {0: run.services[0].duration}
    for request, service in zip(run.instance.requests[1:], run.services[1:], strict=True):
        for server in sorted(timers, key=timers.get):
            if timers[server] < request.time:
                yield timers.pop(server), server, None, set(holders)
                holders -= {server} if len(holders) > 1 else set()
        yield request.time, request.server, request, set(holders)
        timers.pop(request.server, None)
        timers[request.server] = request.time + service.duration
        holders = set(timers)


@along_real_runs
def test_the_pseudocode_pays_what_the_engine_does(alpha, instance, pick):
    run = simulate(Predictive(alpha), instance)
    trace, keeper = start(pseudocode.PROPOSITION_2.parts, alpha, instance), keepers(run)
    for time, server, request, holders in events(run):
        trace.step(
            time=real(time),
            server=Int(server),
            within=Bool(bool(request and request.within)),
            arises=Bool(bool(request)),
            other=Int(min(holders - {server}, default=0)),
            keeper=next(keeper) if request else Int(0),
            inherits=Bool(False),
        )
    assert trace.number("shares") + trace.number("tails") == run.allocated_cost
    assert trace.number("allocated") == run.allocated_cost


@along_real_runs
def test_a_schedule_that_is_not_optimal_is_one_of_any(alpha, instance, pick):
    run = simulate(Predictive(alpha), instance)
    trace, held = start(recurrence.NONE_IS_CHEAPER.parts, alpha, instance), {0}

    def move(time, server, arises=False):
        other = Int(min(held - {server}, default=0))
        trace.step(time=real(time), server=Int(server), arises=Bool(arises), other=other)
        held.symmetric_difference_update(set() if arises else {server})

    for time, server, request, holders in events(run):
        for special in held - holders:  # dropped after its transfer
            move(trace.number("clock"), special)
        if server not in held or (not request and len(held) > 1):
            move(time, server)
        if request:
            move(time, server, arises=True)
    unpaid = sum(recurrence.unpaid(trace.state, x) for x in trace.servers)
    trace.require([trace.state.paid + unpaid == real(run.cost)])
    assert trace.number("own") + trace.number("cover") == optimum(instance)


@along_real_runs
def test_the_two_runs_are_those_of_the_code(alpha, instance, pick):
    right = instance.with_predictions(instance.truth)
    judged = {before: i for i, before in enumerate(right.previous) if before is not None}
    flipped = sorted(judged)[pick % len(judged)]
    wrong = right.with_predictions(said ^ (i == flipped) for i, said in enumerate(right.truth))
    runs, gap = [simulate(Predictive(alpha), i) for i in (right, wrong)], right.gap(judged[flipped])
    case = [one_wrong.harmless, one_wrong.too_short, one_wrong.too_long][(gap > alpha) + (gap > 1)]
    trace = start(case().parts, alpha, right, wrong_gap=real(gap), first_errs=Bool(flipped == 0))
    for index, (keeper, told_keeper) in enumerate(zip(*map(keepers, runs), strict=True), 1):
        trace.step(
            **arrival(right.requests[index]),
            keeper=keeper,
            told_keeper=told_keeper,
            inherits=Bool(False),
            errs=Bool(index == flipped),
        )
    trace.require([*trace.model.at_the_end(trace.state), trace.state.erred])
    costs = [trace.number("allocated"), trace.number("told_allocated")]
    assert costs == [run.allocated_cost for run in runs]


@pytest.mark.parametrize("name", [n for n, c in CATALOGUE.items() if type(c.evidence) is Periodic])
def test_a_family_is_proved_for_just_what_its_generator_accepts(name):
    family = CATALOGUE[name].evidence
    for alpha, epsilon in product([Fraction(quarters, 4) for quarters in range(6)], repeat=2):
        try:
            accepted = bool(family.make(3, alpha, epsilon, Fraction(1)))
        except InputError:
            accepted = False
        valid = z3.substitute(family.valid, (ALPHA, real(alpha)), (EPSILON, real(epsilon)))
        assert z3.is_true(z3.simplify(valid)) == accepted


@pytest.mark.parametrize("predictions", ["any", "correct"])
def test_each_proved_statement_holds_on_real_runs(predictions):
    """On a smaller grid than that of `verify --deep`."""
    samples = {claim: getattr(claim.evidence, "samples", None) for claim in CATALOGUE.values()}
    claims = [
        replace(claim, evidence=replace(own, requests=2 + (predictions == "correct"), examples=20))
        for claim, own in samples.items()
        if own and own.predictions == predictions
    ]
    findings = claims[0].evidence.check_together(claims, False)
    assert {
        c.id: f.detail for c, f in zip(claims, findings, strict=True) if f.verdict != "tested"
    } == {}
