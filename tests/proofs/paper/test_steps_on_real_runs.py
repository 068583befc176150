"""The models of the paper's argument admit every real run, and give it the code's numbers."""

from dataclasses import replace
from fractions import Fraction

import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from adversary.testing import instances
from proofs.catalogue import CATALOGUE
from proofs.paper import s02_problem as problem
from proofs.paper.s03_algorithm.model import TOLD_RUN, allocated
from proofs.paper.s04_preliminaries import allocation, normal, recurrence
from proofs.paper.s05_division import cover
from proofs.paper.s05_division.partitions import q
from proofs.paper.s08_mispredictions import one_wrong
from replication import Instance, Predictive, optimum, simulate
from replication.analysis.allocation import allocate
from replication.analysis.inequalities import Quantities
from replication.analysis.partitions import partitions
from replication.offline import optimal_spans
from tests.helpers.support import HALF
from tests.helpers.tracing import Trace, induction, inductions, keepers

SERVERS = 4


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


def start(proof, alpha, instance, **constants):
    first_within = instance.requests[0].within
    return Trace.of(proof, SERVERS, alpha=alpha, first_within=first_within, **constants)


def arrival(request):
    return request._asdict()


def own_gaps(instance):
    """Those that the optimal schedule keeps."""
    return [s for s in optimal_spans(instance) if s.server == instance.requests[s.last].server]


def choice(instance, index):
    gaps = own_gaps(instance)
    other, third, *_ = [span.server for span in gaps if span.first < index < span.last] + [0, 0]
    keep = any(span.first == index for span in gaps)
    return {"keep": keep, "other": other, "third": third}


@along_real_runs
def test_the_partitions_have_the_quantities_of_the_code(alpha, instance, pick):
    proof = induction("partition-optimum")
    if pick % 2:
        instance = instance.with_predictions(instance.truth)
        proof = induction("long-covers-have-slack")
    run = simulate(Predictive(alpha), instance)
    ending, shares = {part.end: part for part in partitions(run)}, allocate(run)
    picks = {span.first for part in ending.values() for span in part.cover}
    trace = start(proof, alpha, instance, first_keep=choice(instance, 0)["keep"])
    for index, keeper in enumerate(keepers(run), 1):
        trace.step(
            **arrival(instance.requests[index]),
            **choice(instance, index),
            keeper=keeper,
            inherits=shares[index].intended != alpha and instance.previous[index] is None,
            guessed_pick=index in picks,
        )
        assert z3.is_true(trace.value(cover.cut)) == (index in ending)
        if index in ending:
            assert Quantities(*map(trace.number, q)) == Quantities.of(ending[index], alpha)
    trace.end()


@along_real_runs
def test_the_picks_of_the_code_are_the_backward_steps(alpha, instance, pick):
    ends = {span.first: span.last for span in own_gaps(instance)}
    until = [ends.get(index, index) for index in range(len(instance.requests))]
    for part in partitions(simulate(Predictive(alpha), instance)):
        if openings := [span.first for span in reversed(part.cover)]:
            constants = {"d": part.start, "e": part.end, "p_e": openings[0], "until": until}
            trace = Trace.of(induction("picks-reach-the-start"), len(until), **constants)
            for opening in openings[1:]:
                trace.step(earliest=opening)
            assert trace.number(cover.picked) == part.start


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
        guess = {"guessed_gap": by_gap, "guessed_target": instance.requests[index].server}
        guesses |= dict.fromkeys(range(stop + 1, index + 1), guess)
        index = stop
    return guesses


@along_real_runs
def test_the_schedule_of_the_code_is_the_backtracking(alpha, instance, pick):
    carried_out = inductions("recurrence-is-the-optimum")[1]
    trace = start(carried_out, alpha, instance, first_keep=choice(instance, 0)["keep"])
    for index, guess in sorted(backtracking(instance).items()):
        trace.step(**arrival(instance.requests[index]), **choice(instance, index), **guess)
    trace.end()
    assert trace.number(normal.spent) == trace.number(problem.paid) == optimum(instance)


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
    trace, keeper = start(induction("allocation"), alpha, instance), keepers(run)
    for time, server, request, holders in events(run):
        trace.step(
            time=time,
            server=server,
            within=bool(request and request.within),
            arises=bool(request),
            other=min(holders - {server}, default=0),
            keeper=next(keeper) if request else 0,
            inherits=False,
        )
    assert trace.number(allocation.shares + allocation.tails) == run.allocated_cost
    assert trace.number(allocated) == run.allocated_cost


@along_real_runs
def test_a_schedule_that_is_not_optimal_is_one_of_any(alpha, instance, pick):
    run = simulate(Predictive(alpha), instance)
    trace, held = start(induction("no-schedule-beats-the-recurrence"), alpha, instance), {0}

    def move(time, server, arises=False):
        other = min(held - {server}, default=0)
        trace.step(time=time, server=server, arises=arises, remaining=other)
        held.symmetric_difference_update(set() if arises else {server})

    for time, server, request, holders in events(run):
        for special in held - holders:  # dropped after its transfer
            move(trace.number(problem.clock), special)
        if server not in held or (not request and len(held) > 1):
            move(time, server)
        if request:
            move(time, server, arises=True)
    unpaid = sum(problem.unpaid(x) for x in trace.servers)
    assert trace.number(problem.paid + unpaid) == run.cost
    assert trace.number(recurrence.value) == optimum(instance)


@along_real_runs
def test_the_two_runs_are_those_of_the_code(alpha, instance, pick):
    right = instance.with_predictions(instance.truth)
    judged = {before: i for i, before in enumerate(right.previous) if before is not None}
    flipped = sorted(judged)[pick % len(judged)]
    wrong = right.with_predictions(said ^ (i == flipped) for i, said in enumerate(right.truth))
    runs, gap = [simulate(Predictive(alpha), i) for i in (right, wrong)], right.gap(judged[flipped])
    case = [one_wrong.M1, one_wrong.M2, one_wrong.M3][(gap > alpha) + (gap > 1)]
    first_told = wrong.requests[0].within
    trace = start(induction(case.id), alpha, right, wrong_gap=gap, first_told=first_told)
    for index, (keeper, told_keeper) in enumerate(zip(*map(keepers, runs), strict=True), 1):
        trace.step(
            **arrival(right.requests[index]),
            keeper=keeper,
            told_keeper=told_keeper,
            inherits=False,
            told=wrong.requests[index].within,
        )
    trace.end()
    trace.require([one_wrong.erred])
    costs = [trace.number(allocated), trace.number(TOLD_RUN.allocated)]
    assert costs == [run.allocated_cost for run in runs]


@pytest.mark.slow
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
