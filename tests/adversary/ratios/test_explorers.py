"""The compiled explorer against the plain one, and the searches that follow against the checker."""

import random
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from adversary import ratio
from adversary.models.corners import CornerGraph
from adversary.ratios import bellman_ford, competitive, cycles, exploring, graph, packed
from adversary.ratios.exploring import explore
from adversary.ratios.packed import explore_packed
from adversary.ratios.weighted import EdgeCosts
from adversary.tables.tabulating import extract_table
from proofs import check
from replication import Anchored, Conventional, Expiring, Policy, Predictive
from replication.errors import LimitReached, PolicyError
from replication.events import Predictions
from replication.policies import FixedTTL
from tests.helpers.support import HALF, Prefetch, RandomTimers, Wander

deep = pytest.mark.deep


class Erratic(Policy):
    """A seeded table over both memories. Timers may be 0, or run where there is no copy.

    With an odd seed it also acts on the next server, which breaks the symmetry.
    """

    def __init__(self, seed):
        draw = random.Random(seed)
        deeds = ["nothing", "leave", "leave", "evict"] + ["lend", "wake", "calm"] * (seed % 2)
        durations = [None, 0, HALF, 1] if seed % 3 else [None, 1, 1, 2]
        self.table = {
            key: (
                draw.choice([None, "a"]),
                draw.choice([None, None, "b"]),
                draw.choice(durations + [None] * 8 * (key[0] == "timer")),
                draw.choice(deeds + ["leave"] * 8 * (key[0] == "timer")),
            )
            for key in product([False, True, "timer"], [None, "a"], [None, "b"])
        }

    def on_request(self, system, request):
        self.act(system, request.server, request.within)

    def on_timer(self, system, server):
        self.act(system, server, "timer")

    def act(self, system, server, event):
        row = self.table[event, system.state[server], system.shared]
        system.state[server], system.shared, duration, deed = row
        other = (server + 1) % len(system.servers)
        if deed == "leave" and server in system.holders and len(system.holders) > 1:
            system.drop(server)
        elif deed == "evict" and server in system.holders:
            for holder in system.holders:
                if holder != server:
                    system.drop(holder)
        elif deed == "lend" and other not in system.holders:
            system.transfer(other)
        elif deed == "wake":
            system.set_timer(other, 1)
        elif deed == "calm":
            system.cancel_timer(other)
        if duration is not None:
            system.set_timer(server, duration)


def space(policy, rates, predictions, symmetry=True):
    table = extract_table(policy, Fraction(1), [*map(Fraction, rates)], symmetry=symmetry)
    return CornerGraph(table, Predictions(predictions))


def listed(explorer, space, limit, **options):
    try:
        states, *arrays, labels, scale = explorer(space, limit, **options)
    except PolicyError as error:
        return str(error)
    return list(states), [column.tolist() for column in (*arrays, *labels)], scale


def assert_same_graph(space, limit=10**6, **options):
    plain = listed(explore, space, limit, **options)
    assert listed(explore_packed, space, limit, **options) == plain
    return plain


def seeds(quick, in_all):
    return [seed if seed < quick else pytest.param(seed, marks=deep) for seed in range(in_all)]


@pytest.fixture
def all_compiled(monkeypatch):
    """Small graphs take the way of large ones, in many batches."""
    monkeypatch.setattr(exploring, "_SMALL", 0)
    monkeypatch.setattr(packed, "BATCH", 7)
    monkeypatch.setattr(bellman_ford, "WORTH_COMPILING", 0)
    monkeypatch.setattr(bellman_ford, "_BATCH", 500)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(3, 35))
@pytest.mark.parametrize("family", [RandomTimers, Erratic])
def test_random_policies_have_one_graph(family, seed, all_compiled):
    rates = [(1, 1), (1, 2), (1, 1), (3, 2), (1,)][seed % 5]
    predictions = list(Predictions)[seed % 3]
    assert_same_graph(space(family(seed), rates, predictions, seed % 7), allocated=seed % 4 == 1)


@pytest.mark.parametrize(
    ("policy", "rates", "predictions"),
    [
        (Predictive(HALF), (1, 1, 1), "counted"),
        (Predictive(1), (1, 2, 1, 2), "any"),
        pytest.param(Predictive(1), (1,) * 8, "any", marks=deep),
        pytest.param(RandomTimers(46), (2, 1, 1), "any", marks=deep),
        pytest.param(Erratic(2), (1, 1, 1), "any", marks=deep),
        (Prefetch(), (1, 1, 1), "any"),
        (Wander(), (1, 2, 3), "any"),
        pytest.param(Predictive(HALF), (1,) * 5, "correct", marks=deep),
        pytest.param(Anchored(), (1, 1, 1), "correct", marks=deep),
    ],
)
def test_more_servers_have_one_graph(policy, rates, predictions):
    states, _, _ = assert_same_graph(space(policy, rates, predictions))
    assert len(states) > 10


class Spins(Policy):
    def on_request(self, system, request):
        system.set_timer(request.server, 1)

    def on_timer(self, system, server):
        system.set_timer(server, 0)


class Careless(Spins):
    def on_timer(self, system, server):
        system.drop(server)


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "cause"), [(Spins(), "loops"), (Careless(), "last copy")])
def test_a_policy_fails_alike_in_both(policy, cause):
    assert cause in assert_same_graph(space(policy, (1, 1), "any"))


def test_both_stop_at_the_same_limit():
    small = space(Predictive(HALF), (1, 1), "correct")
    size = len(assert_same_graph(small)[0])
    for explorer in (explore, explore_packed):
        assert len(explorer(small, size).states) == size
        with pytest.raises(LimitReached, match=f"over {size - 1} states"):
            explorer(small, size - 1)


def test_a_timer_too_long_for_a_word_is_left_to_the_plain_explorer(all_compiled, monkeypatch):
    longest = packed.stepping.MAX_TICKS
    assert packed.fits(space(FixedTTL(longest), (1,), "correct"))
    monkeypatch.setattr(graph, "MAX_PLAIN_CORNERS", 50)
    too_long = space(FixedTTL(longest + 1), (1,), "correct")
    with pytest.raises(LimitReached, match="over 50 states"):
        graph.ExploredGraph(too_long)
    with pytest.raises(LimitReached, match="over 60 states"):
        graph.ExploredGraph(too_long, max_states=60)


class Draws(Expiring):
    def duration(self, system, request):
        return system.choose({HALF: 1, 1: 2})


def test_the_plain_limit_counts_each_outcome_of_a_draw(monkeypatch):
    monkeypatch.setattr(graph, "MAX_PLAIN_CORNERS", 50)  # above its 49 states
    with pytest.raises(LimitReached, match="over 50 states, counting each outcome"):
        ratio(Draws(), servers=2, predictions="any")


def numbers(result):
    return result.ratio, result.additive, result.strict_ratio, result.price, result.states


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(3, 17))
@pytest.mark.parametrize("family", [RandomTimers, Erratic])
def test_the_compiled_way_gives_the_same_checked_answer(family, seed, request, tmp_path):
    policy, rates = family(seed), [(1, 1), (1, 2)][seed % 2]
    question = {"servers": len(rates), "rates": rates, "predictions": list(Predictions)[seed % 3]}
    try:
        plain = ratio(policy, **question)
    except PolicyError as error:
        request.getfixturevalue("all_compiled")
        with pytest.raises(PolicyError, match=str(error)):
            ratio(policy, **question)
        return
    request.getfixturevalue("all_compiled")
    result = ratio(policy, **question)
    assert numbers(result) == numbers(plain)
    for each in (plain, result):
        assert_evidence(policy, each, tmp_path)


def assert_evidence(policy, result, tmp_path):
    result.write_certificate(tmp_path / "certificate.json")
    checked = check(tmp_path / "certificate.json", policy=policy)
    assert checked.valid, checked.statement
    assert result.family["cycle"]
    found = result.witness()
    if result.price:
        paid, unit = found.cost, found.optimum
        if result.ratio != "unbounded":
            paid, unit = paid - result.ratio * unit, found.instance.wrong_predictions
        assert_near(paid, unit, result.price)
    else:
        assert_near(found.cost, found.optimum, result.ratio)
    if result.strict_ratio:
        assert_near(*result.strict_witness()[1:], result.strict_ratio)


def test_a_witness_keeps_the_promises_of_its_prefix():
    """The cycle takes no time, and is reached only while a `within` stays open elsewhere."""
    result = ratio(Erratic(8), servers=2, predictions="correct")
    assert result.ratio == "unbounded" and "wait" not in result.family["cycle"]
    assert_near(*result.witness()[1:], "unbounded")
    for requests in (1, 2, 3, 4, 50):
        assert len(result.witness(requests).instance.requests) == requests + 1


class Eager(Conventional):
    """Wastes one transfer, before the optimum has paid anything."""

    def on_request(self, system, request):
        if not system.shared:
            system.transfer(1)
            system.drop(1)
        system.shared = True
        super().on_request(system, request)


@pytest.mark.parametrize(
    ("policy", "predictions", "strict", "price"),
    [
        (Eager(), "any", "unbounded", None),
        (Conventional(), "counted", None, 0),
        (RandomTimers(28), "counted", None, "unbounded"),
    ],
)
def test_extreme_values_have_their_evidence(
    policy, predictions, strict, price, all_compiled, tmp_path
):
    result = ratio(policy, servers=2, predictions=predictions)
    assert (result.strict_ratio, result.price) == (strict, price) and result.ratio < 100
    assert_evidence(policy, result, tmp_path)


def assert_near(paid, unit, value):
    assert paid > unit * (100 if value == "unbounded" else value * Fraction(99, 100))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "predictions", "expected"),
    [
        (Anchored(), 2, "correct", "27/17 27/17 None"),
        (Anchored(), 2, "any", "7/2 4 None"),
        (Anchored(), 3, "any", "11/3 4 None"),
        (Predictive(HALF), 2, "counted", "11/6 None 7/12"),
        pytest.param(Predictive(HALF), 3, "counted", "11/6 None 7/12", marks=deep),
        (Predictive("1/4"), 2, "counted", "7/4 None 13/16"),
        pytest.param(Predictive("3/10"), 3, "correct", "53/30 53/30 None", marks=deep),
        pytest.param(Predictive(HALF), 5, "correct", "11/6 11/6 None", marks=deep),
        pytest.param(Anchored(), 4, "correct", "27/17 27/17 None", marks=deep),
    ],
)
def test_strict_ratios_and_prices(policy, servers, predictions, expected):
    result = ratio(policy, servers=servers, predictions=predictions)
    assert f"{result.ratio} {result.strict_ratio} {result.price}" == expected
    assert result.witness().cost > 0 < result.strict_witness().cost


@pytest.mark.parametrize("threshold", [0, 10**9], ids=["numba", "python"])
def test_sums_are_exact_or_refused(threshold, monkeypatch):
    monkeypatch.setattr(bellman_ford, "WORTH_COMPILING", threshold)
    small = graph.ExploredGraph(space(Predictive(HALF), (1, 1), "correct"))
    paid, unit = small.product.costs
    outcomes = set()
    for bits in range(48, 60):  # doubles would lose the 1
        factor = 2**bits + 1
        try:
            best = cycles.maximum_cycle_ratio(small.product, EdgeCosts(paid * factor, unit))
            outcomes.add(best.ratio / factor)
        except LimitReached as error:
            outcomes.add(str(error))
    assert outcomes == {Fraction(11, 6), "the costs are too finely divided for 64-bit sums"}
    # Each weight has room, but no path of a few has.
    for sign, labels in ((1, slice(None)), (-1, slice(-2))):
        weights = np.zeros_like(paid)
        weights[labels] = sign * (2**60 - 2)
        with pytest.raises(LimitReached, match="64-bit"):
            bellman_ford.longest_paths(small.product, EdgeCosts(weights, 0 * unit), Fraction(0))


@pytest.mark.parametrize("threshold", [0, 10**9], ids=["numba", "python"])
def test_a_listed_graph_has_the_best_ratio_of_its_simple_cycles(threshold, monkeypatch):
    monkeypatch.setattr(bellman_ford, "WORTH_COMPILING", threshold)
    for seed in range(60):
        draw = random.Random(seed)
        pairs = draw.sample(list(product(range(5), repeat=2)), draw.randint(1, 12))
        costs = {pair: (draw.randint(-3, 9), draw.randint(seed % 2, 4)) for pair in pairs}
        edges, order = cycles.Edges.of(5, *np.array([(*p, *costs[p]) for p in pairs]).T)
        laps = (nodes for size in range(1, 6) for nodes in permutations(range(5), size))
        walks = [list(pairwise((*nodes, nodes[0]))) for nodes in laps]
        totals = [np.sum([costs[p] for p in w], axis=0) for w in walks if set(w) <= set(pairs)]
        best, cycle = edges.best_cycle()
        if any(paid > 0 == unit for paid, unit in totals):
            assert best is None
        else:
            assert best == max([0, *(Fraction(int(p), int(u)) for p, u in totals if u)])
        if best:
            paid, unit = np.sum([costs[pairs[order[edge]]] for edge in cycle], axis=0)
            assert int(paid) == best * int(unit)


@pytest.mark.parametrize(("limit", "size"), [("MAX_CERTIFIED_STATES", 100), ("MAX_JSON", 5000)])
def test_no_certificate_is_written_that_is_too_large_to_check(limit, size, monkeypatch, tmp_path):
    monkeypatch.setattr(competitive, limit, size)
    result = ratio(Predictive(HALF), servers=2, predictions="correct")
    with pytest.raises(LimitReached, match=r"11/6.*too large for `check`"):
        result.write_certificate(tmp_path / "certificate.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_small_question_does_not_load_numba():
    code = (
        "import sys; from adversary import ratio; from replication import *;"
        "ratio(Predictive('1/2'), servers=3, predictions='counted');"
        "ratio(Anchored(), servers=2, predictions='correct');"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
