"""Each real run is a run of the models behind `prove`, and their inequalities miss no point."""

import random
from fractions import Fraction
from itertools import permutations, product

import pytest

from adversary import ratio
from adversary.models.real_time.few_servers import FewServers
from adversary.models.real_time.many_servers import Booking, ManyServers, Outlook, ServedBy
from adversary.models.real_time.moves import TickedRule
from adversary.models.real_time.polynomials import Quotient
from adversary.models.real_time.potential import EXACT, ONE_COVER, TWO_COVERS, Premises
from adversary.models.real_time.zones import Instant, Precedence, Undecided, Zone
from adversary.proving.program import RefinableComplex, find_potential
from adversary.tables.affine import Interval
from adversary.tables.parametric import OneParameterFamily
from replication import Expiring, Instance, Predictive, Wary, optimum, simulate
from tests.helpers.affine_rules import random_family


def random_rule(rng, memories=2):
    family = OneParameterFamily(random_family(rng, memories), "alpha", {}, Fraction(1))
    alpha = Fraction(rng.choice([0, 1, 1, 2, 2, 3]), 3)
    return family.member(alpha), family.rule(Interval(alpha, alpha)), Interval(alpha, alpha)


def random_instance(rng, servers, correct):
    """Times are in sixths, so that requests and expiries often coincide."""
    now, rows = Fraction(0), []
    for _ in range(rng.randint(2, 8)):
        rows.append((now, rng.randrange(servers), None if correct else rng.random() < 0.5))
        now += Fraction(rng.choice([0, 0, 1, 2, 2, 3, 4, 6, 7, 9]), 6)
    return Instance.of(rows)


def played(move, values):
    """Return the parts after the move and its two costs, or None if a guard fails."""

    def at(instant):
        return values[instant.variable] + instant.offset[0]

    if any(at(a) > at(b) or (strict and at(a) == at(b)) for a, b, strict in move.guards):
        return None
    parts = [(location, tuple(map(at, times))) for location, times in move.after]
    return parts, *(sum(at(b) - at(a) for a, b in cost) for cost in (move.online, move.offline))


def hits_and_durations(policy, instance):
    seen = []

    class Watched(Expiring):
        def duration(self, system, request):
            seen.append((request.hit, policy.duration(system, request)))
            return seen[-1][1]

    simulate(Watched(), instance)
    return seen


def few_servers_costs(model, rule, instance, policy):
    """Follow each choice of kept gaps. A state is a part with the policy's cost so far."""
    seen, states = hits_and_durations(policy, instance), {}
    memory, order = {}, []  # the servers, the one requested last at the end
    for index, (when, server, within) in enumerate(instance.requests):
        came_within = index > 0 and not instance.is_long(index)
        renewal = rule.step(memory.get(server, rule.start), within, seen[index][0], came_within)
        memory[server], now, found = renewal.memory, when * rule.ticks, {}
        others = [place for place, each in enumerate(order) if each != server]
        order = [*(order[place] for place in others), server]
        for (location, times, paid), price in (states if index else {((), (), 0): 0}).items():
            for move in model.moves(location) if index else model.starts():
                if not (move.after and (result := played(move, [*times, now]))):
                    continue
                [(after, later)], online, offline = result
                is_this_request = [time.variable for time in move.after[0].times[:-1]] == others
                if is_this_request and after[-1].renewal == renewal:
                    key = after, later, paid + online
                    found[key] = min(found.get(key, price + offline), price + offline)
        states = found
    return {
        (paid / rule.ticks, price / rule.ticks)
        for (location, _, paid), price in states.items()
        if any(not move.after for move in model.moves(location))
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_exact_model_has_the_engine_s_cost_and_the_optimum(seed):
    rng = random.Random(seed)
    policy, rule, point = random_rule(rng)
    ticked, servers, correct = TickedRule(rule, point), 2 + seed % 2, seed % 3 == 0
    model = FewServers(ticked, correct=correct, servers=servers)
    for _ in range(8):
        instance = random_instance(rng, servers, correct)
        costs = few_servers_costs(model, ticked, instance, policy)
        assert {online for online, _ in costs} == {simulate(policy, instance).cost}
        assert min(offline for _, offline in costs) == optimum(instance)


def bookings_of(model, rule, instance, seen):
    """Return how each request was served in the real run."""
    bookings, memory = [], {}
    for index, (_, server, within) in enumerate(instance.requests):
        hit, before, service = seen[index][0], instance.previous[index], ServedBy.TRANSFER
        if hit:
            is_late = before is not None and instance.gap(index) > seen[before][1]
            service = ServedBy.SPECIAL if is_late else ServedBy.REGULAR
        own, came_within = memory.get(server, rule.start), not instance.is_long(index)
        bookings.append(model._booking(own, came_within, service))
        memory[server] = rule.step(own, within, hit, came_within).memory
    return bookings


def many_servers_costs(model, rule, instance, policy, moves):
    """Follow each choice of roles, with the real gaps and the real services."""
    seen = hits_and_durations(policy, instance)
    bookings, last = bookings_of(model, rule, instance, seen), len(instance.requests) - 1
    times = [request.time * rule.ticks for request in instance.requests]
    following = {before: index for index, before in enumerate(instance.previous)}

    def requests(index, outlook, own_times):
        """Yield the outlook after this request, and both costs."""
        after, booking = following.get(index), bookings[index]
        entry = rule.ticks if index and instance.previous[index] is None else 0
        expiry = (Instant(0), Instant(0, (int(seen[index][1] * rule.ticks),) * 2))
        options = [*moves(outlook), *moves(booking)] if index else model.starts()
        for move in options:
            taken = [location for location, _ in move.before if type(location) is Booking]
            booked = [location for location, _ in move.after if type(location) is Booking]
            is_joining = index and not taken and move.online[:1] == move.offline[:1] != ()
            if index and taken != [booking] and not (is_joining and entry):
                continue
            is_alone = bool(move.before) and type(move.before[0].location) is Booking
            if index == last:
                is_real = not (move.after or is_alone)
            else:
                is_real = booked == ([bookings[after]] if after else [])
                is_real &= is_alone or any(type(each.location) is Outlook for each in move.after)
                is_renewed = after is not None and bookings[after].service == ServedBy.REGULAR
                is_real &= is_renewed or expiry in move.online
            values = [times[index]] if is_alone or not index else own_times
            if is_real and (result := played(move, [*values, times[after or 0]])):
                parts, online, offline = result
                part = (outlook, own_times) if is_alone else (parts or [None])[-1]
                paid = entry if taken else 0
                yield part, online + paid, offline + paid

    def waits(index, outlook, own_times):
        for move in moves(outlook):
            is_wait = len(move.before) == len(move.after) == 1 and move.after[0].times[0].variable
            if is_wait and (result := played(move, [*own_times, times[index]])):
                yield result[0][0], *result[1:]

    states = set(requests(0, None, ()))
    for index, step in product(range(1, last + 1), (waits, requests)):
        if step is requests or times[index] > times[index - 1]:
            states = {
                (after, paid + online, price + offline)
                for part, paid, price in states
                for after, online, offline in step(index, *part)
            }
    return {(paid / rule.ticks, price / rule.ticks) for _, paid, price in states}


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.deep) for seed in range(8, 32))]
)
def test_each_run_on_many_servers_is_a_run_of_the_model(seed):
    rng = random.Random(seed)
    policy, rule, point = random_rule(rng)
    ticked, correct, known = TickedRule(rule, point), seed % 2 == 0, {}
    model = ManyServers(ticked, correct=correct, both_covers=seed % 4 < 2)

    def moves(location):
        if location not in known:
            known[location] = list(dict.fromkeys(model.moves(location)))
        return known[location]

    for _ in range(12):
        instance = random_instance(rng, rng.randint(1, 4), correct)
        cost, best = simulate(policy, instance).cost, optimum(instance)
        costs = many_servers_costs(model, ticked, instance, policy, moves)
        assert any(online >= cost and offline == best for online, offline in costs), (
            instance.requests
        )


def has_potential(rule, point, premises, model, bound, patience=30):
    ticked = TickedRule(rule, point)
    cells = RefinableComplex(premises.model(model, ticked), ticked, {})
    return bool(find_potential(cells, model, Quotient((bound,)), patience))


@pytest.mark.parametrize("seed", [0, 1, 2, 4, pytest.param(3, marks=pytest.mark.deep)])
def test_no_potential_exists_below_the_true_ratio(seed):
    """This asks the linear program itself, which in `prove` a counterexample would forestall."""
    rng = random.Random(seed)
    policy, rule, point = random_rule(rng, memories=1)
    premises = Premises(2, correct=seed % 2 == 0)
    true = ratio(policy, servers=2, predictions=premises.predictions).strict_ratio
    below = Fraction(50) if true == "unbounded" else true - Fraction(1, 1000)
    assert not has_potential(rule, point, premises, EXACT, below)
    assert true == "unbounded" or has_potential(rule, point, premises, EXACT, true)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "alpha", "model", "true"),
    [
        (Predictive, Fraction(1, 2), ONE_COVER, 3),
        pytest.param(Wary, Fraction(0), ONE_COVER, 3, marks=pytest.mark.deep),
        pytest.param(Predictive, Fraction(0), TWO_COVERS, Fraction(5, 3), marks=pytest.mark.deep),
    ],
)
def test_the_same_on_any_number_of_servers(kind, alpha, model, true):
    point, premises = Interval(alpha, alpha), Premises(None, correct=model == TWO_COVERS)
    rule = OneParameterFamily(kind, "alpha", {}, Fraction(1)).rule(point)
    assert has_potential(rule, point, premises, model, Fraction(true))
    assert not has_potential(rule, point, premises, model, true - Fraction(1, 1000), patience=2)


@pytest.mark.parametrize("seed", range(30))
def test_vertices_and_rays_bound_every_linear_function_on_a_zone(seed):
    rng, zone, orders = random.Random(seed), Zone().widened(4), []
    pairs = [(0, 1), (2, 0), (0, 3), *rng.sample(list(permutations(range(4), 2)), 5)]
    for first, second in pairs:
        order = Precedence(Instant(first), Instant(second, (rng.randint(-1, 2),) * 2))
        if narrower := zone.where(order):
            zone, orders = narrower, [*orders, order]
    grid = [
        point
        for point in product([0], *[range(-7, 8)] * 3)
        if all(point[a.variable] <= point[b.variable] + b.offset[0] for a, b, _ in orders)
    ]
    vertices = {tuple(low for low, _ in vertex) for vertex in zone.vertices()}
    assert vertices <= set(grid)
    for _ in range(20):
        weights = [rng.randint(-3, 3) for _ in range(3)]

        def value(point, weights=weights):
            return sum(w * (x - point[0]) for w, x in zip(weights, point[1:], strict=True))

        is_unbounded = any(value([low for low, _ in ray]) > 0 for ray in zone.rays())
        assert is_unbounded == (max(map(value, grid)) > max(map(value, vertices)))


def test_a_zone_says_where_two_of_its_limits_cross():
    zone = Zone().widened(2).where(Precedence(Instant(0), Instant(1, (0, 3))))
    with pytest.raises(Undecided) as crossing:
        zone.where(Precedence(Instant(0), Instant(1, (1, 1))))
    assert crossing.value.share == Fraction(1, 3)
