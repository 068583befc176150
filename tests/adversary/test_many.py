import json
import random
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from math import floor

import pytest

from adversary import ratio
from adversary.behaviour.followed import Due, Followed, Model, Row, Scene
from adversary.behaviour.local import local_rule
from adversary.many.bracket import bracket
from adversary.many.crowd import Crowd
from adversary.many.program import Program
from adversary.question import Question
from proofs.checker import check
from replication import Expiring, Instance, optimum, simulate
from replication.errors import InputError, LimitReached, UnsupportedPolicy
from replication.offline import optimal_spans
from replication.policies import Adaptive, Anchored, Conventional, FixedTTL, Predictive, Wang
from tests.support import HALF, SAMPLES

PREDICTIONS = ("correct", "any")


@dataclass(frozen=True)
class Table(Expiring):
    """Indexed by 4·memory + 2·within + hit. Durations count in λ."""

    durations: tuple
    memories: tuple

    def duration(self, system, request):
        row = 4 * (system.state[request.server] or 0) + 2 * request.within + request.hit
        system.state[request.server] = self.memories[row] or None
        return self.durations[row] * system.transfer_cost


def random_table(seed, memories=2):
    """Even seeds keep a copy longer after `within`, so that their ratios are not all large."""
    draw, rows = random.Random(seed), range(4 * memories)
    beyond = draw.choice([(0, 1, 2), (1, 2), (1, 2, 3), (2, 4), (0, 1)])
    within = beyond if seed % 2 else (2, 2, 3)
    return Table(
        tuple(draw.choice(within if row & 2 else beyond) * HALF for row in rows),
        tuple(draw.randrange(memories) for _ in rows),
    )


def model_of(policy, predictions):
    return Model(local_rule(policy, Fraction(1)), Fraction(1), correct=predictions == "correct")


def as_number(end):
    return float("inf") if end == "unbounded" else end


@pytest.mark.parametrize("alpha", [Fraction(1, 4), Fraction(1, 3), HALF, Fraction(1)])
def test_algorithm_1_has_the_papers_ratios_with_no_constant(alpha):
    assert bracket(Predictive(alpha), predictions="correct").strict_ratio == (5 + alpha) / 3
    assert bracket(Predictive(alpha), predictions="any").strict_ratio == 1 + 1 / alpha


def test_full_trust_is_consistent_and_not_robust(tmp_path):
    assert bracket(Predictive(0), predictions="correct").strict_ratio == Fraction(5, 3)
    found = bracket(Predictive(0), predictions="any")
    assert (found.ratio, found.strict_ratio, found.additive) == ("unbounded", "unbounded", None)
    assert found.witness().cost > 100 * found.witness().optimum
    found.write_certificate(tmp_path / "proof.json")
    valid, statement = check(tmp_path / "proof.json")
    assert valid and "unbounded" in statement


@pytest.mark.parametrize("predictions", PREDICTIONS)
def test_a_ratio_that_only_many_servers_reach(predictions):
    found = bracket(FixedTTL(2), predictions=predictions, transfer_cost="7/3")
    assert found.strict_ratio == 3
    instance, cost, best = found.witness()
    assert Fraction(297, 100) < cost / best < 3 and len(instance.rates) > 99
    assert instance.transfer_cost == Fraction(7, 3)
    assert found.family == {"prefix": "request at every server (beyond)", "cycle": ""}


def test_a_slow_start_counts_once_for_each_server():
    policy = Table((3, 1, 3, 1, 1, 1, 1, 1), (1,) * 8)
    assert ratio(policy, servers=2, predictions="any").ratio == 2
    assert bracket(policy, predictions="any").ratio == 4


def test_a_constant_withholds_the_strict_ratio():
    policy = Table((1, 3, 1, 3, 1, 1, 1, 1), (1,) * 8)  # only r0 keeps its copy for 3
    found = bracket(policy, predictions="any")
    assert (found.ratio, found.strict_ratio) == (2, None)
    rounds = [(lap * Fraction(101, 100), server) for lap in range(4) for server in "bc"]
    instance = Instance.of([(0, "a"), *rounds])
    assert 0 < simulate(policy, instance).cost - 2 * optimum(instance) <= found.additive


@pytest.mark.deep
def test_ends_that_do_not_meet():
    third = Fraction(1, 3)
    alternating = Table((0, third, 1, 1, third, 0, 1, 1), (1, 0, 1, 0, 0, 1, 0, 1))
    found = bracket(alternating, predictions="correct")
    assert (found.lower, found.upper) == (Fraction(73, 43), Fraction(16, 9))
    assert found.ratio is found.strict_ratio is None
    assert ratio(alternating, servers=2, predictions="correct").ratio == Fraction(32, 19)
    assert bracket(alternating, predictions="any").strict_ratio == 7


def cases(quick, deep):
    return [pytest.param(seed, marks=[pytest.mark.deep] * (seed >= quick)) for seed in range(deep)]


@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(5, 20))
def test_the_upper_end_is_never_below_an_exact_ratio(seed, predictions):
    policy = random_table(seed, memories=1 + (seed >= 12))
    proved = Program(model_of(policy, predictions)).solve()
    slow_on_four = predictions == "correct" and seed not in range(5, 12)
    for servers in (2, 3) if slow_on_four else (2, 3, 4):
        exact = ratio(policy, servers=servers, predictions=predictions)
        assert (proved is None) == (exact.ratio == "unbounded")
        if proved:
            assert (exact.ratio, exact.additive) <= (proved.ratio, proved.additive)


@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(3, 20))
def test_a_crowd_approaches_its_limit(seed, predictions):
    policy = random_table(seed)
    crowd = Crowd(Question.of(policy, 1, predictions, None, 1), model_of(policy, predictions))
    instance, cost, best = crowd.witness(2000)
    assert len(instance.requests) == 2001
    assert min(as_number(crowd.ratio), 20) * 0.85 < cost / best < as_number(crowd.ratio) * 1.15
    for requests in (1, 2, 7):
        assert len(crowd.witness(requests, epsilon=1).instance.requests) == requests + 1


PARTS = 3  # of a tick, in the times of a random instance


def random_instance(draw, model):
    time, rows, servers = 0, [], draw.randint(1, 6)
    for _ in range(draw.randint(1, 14)):
        rows.append((time, draw.randrange(servers), None if model.correct else draw.random() < 0.5))
        time += draw.choice([0, 0, 1, 1, 2, 3, 3, 4, 6, 7, 10]) * model.tick / PARTS
    return Instance.of(rows)


def kept_and_covers(instance):
    """Step 1 of docs/any-servers.md. A gap is named by its first request."""
    ends = {first: last for last, first in enumerate(instance.previous) if first is not None}
    kept = {first for _, first, last in optimal_spans(instance) if ends.get(first) == last}

    def covered(gaps):
        return {step for first in gaps for step in range(first, ends[first])}

    covers = set(kept)
    for gap in kept:
        if covered(covers - {gap}) == covered(kept):
            covers.remove(gap)
    return {first for first in ends if instance.truth[first]}, covers


class Rounded:
    """Steps 2 and 3: an instance on whole ticks, as moves of the model. A missing move fails."""

    def __init__(self, model, prices, run, shift):
        self.model, self.prices, self.run, self.requests = model, prices, run, run.instance.requests
        self.short, self.covers = kept_and_covers(run.instance)
        self.ticks = [floor(request.time / model.tick + shift) for request in self.requests]
        self.latest, self.steps, self.online, self.offline = {}, [], 0, 0
        self.note(0)
        assert self.parts(0)[0] in model.starts
        for index in range(1, len(self.requests)):
            for now in range(self.ticks[index - 1], self.ticks[index]):
                (scene, rows), (later, older) = self.parts(now), self.parts(now + 1)
                self.move([scene], [later])
                for server in rows:
                    self.move([rows[server]], [older[server]])
            self.serve(index)
        scene, rows = self.parts(self.ticks[-1])
        for part in (scene, *rows.values()):
            self.move([part], [])

    def note(self, index):
        _, server, within = self.requests[index]
        memory = self.steps[self.latest[server]].memory if server in self.latest else 0
        self.steps.append(self.model.steps[memory, within, self.run.services[index].hit])
        self.latest[server] = index

    def row(self, index, now):
        model, (memory, duration), age = self.model, self.steps[index], now - self.ticks[index]
        kept = index in self.short or (index in self.covers and not model.correct)
        if age > duration:
            return Row(memory, 0, min(age, model.unused.age), kept)
        return Row(memory, duration, age, kept)

    def parts(self, now):
        gaps = sorted(self.latest.values())
        keeper = max(gaps, key=lambda i: (self.requests[i].time + self.run.services[i].duration, i))
        followed = dict.fromkeys([*(gap for gap in gaps if gap in self.covers), keeper])
        servers = [Followed(self.row(i, now), i in self.covers, i == keeper) for i in followed]
        rows = dict.fromkeys(range(len(self.run.instance.rates)), self.model.unused)
        rows |= {server: self.row(index, now) for server, index in self.latest.items()}
        for index in followed:
            del rows[self.requests[index].server]
        return Scene(tuple(servers), first=len(gaps) == 1), rows

    def serve(self, index):
        now, server = self.ticks[index], self.requests[index].server
        hit, (scene, rows) = self.run.services[index].hit, self.parts(now)
        kept = self.latest.get(server) in self.short | self.covers
        self.note(index)
        later, others = self.parts(now)
        taken = [row for s, row in rows.items() if s == server or s not in others]
        freed = [row for s, row in others.items() if s == server or s not in rows]
        price = (self.model.transfer * (not hit), self.model.transfer * (not kept))
        if server in rows and not scene.first:
            due = Due(rows[server].memory, hit, scene.keeper.left)
            self.move([rows[server]], [due], price)
            taken, price = [due], (0, 0)
        self.move([scene, *taken], [later, *freed], price)

    def move(self, before, after, paid=None):
        prices = self.prices[tuple(before), tuple(sorted(after, key=str))]
        ((online, offline),) = [price for price in prices if paid in (None, price)]
        self.online, self.offline = self.online + online, self.offline + offline


@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(4, 30))
def test_each_instance_is_the_average_of_sequences_of_moves(seed, predictions):
    policy, draw = random_table(seed, memories=1 + (seed >= 3)), random.Random(seed)
    model, prices = model_of(policy, predictions), defaultdict(set)
    for before, after, *price in model.moves():
        prices[before, tuple(sorted(after, key=str))].add(tuple(price))
    for _ in range(60):
        run = simulate(policy, instance := random_instance(draw, model))
        ways = [Rounded(model, prices, run, Fraction(shift, PARTS)) for shift in range(PARTS)]
        assert sum(way.online for way in ways) * model.tick / PARTS == run.cost
        assert sum(way.offline for way in ways) * model.tick / PARTS == optimum(instance)


@pytest.fixture
def sample():
    return json.loads((SAMPLES / "any-servers-v1.json").read_text())


def checked(document, folder, policy=None):
    (folder / "proof.json").write_text(json.dumps(document))
    return check(folder / "proof.json", policy=policy)


def test_the_version_1_sample_is_valid(cli):
    facts = cli("check --json", SAMPLES / "any-servers-v1.json")
    assert facts["valid"] and "any number of servers" in facts["statement"]
    assert "≤ 5/3·OPT + 0 " in facts["statement"]


def test_a_certificate_about_a_users_policy_needs_that_policy(tmp_path):
    policy, path = Table((1, 2, 1, 2), (0,) * 4), tmp_path / "proof.json.gz"
    bracket(policy, predictions="any", transfer_cost="3/2").write_certificate(path)
    assert check(path, policy=policy).valid
    assert "fingerprint" in check(path, policy=Conventional()).statement
    with pytest.raises(InputError, match="never loads code"):
        check(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"upper": "1666666/1000000"}, "fails on the move"),
        ({"unit": "1/1000"}, "fails on the move"),
        ({"predictions": "any"}, "missing"),
        ({"potential": {}}, "missing"),
        ({"policy": {"name": "conventional", "built_in": True, "parameters": {}}}, "fingerprint"),
    ],
)
def test_a_changed_statement_is_rejected(sample, tmp_path, change, words):
    valid, statement = checked(sample | change, tmp_path)
    assert not valid and words in statement


def test_a_damaged_potential_is_rejected(sample, tmp_path):
    potential = sample["potential"]
    for name in random.Random(0).sample(sorted(potential), 12):
        for value in (potential[name] - 100, potential[name] + 100, "1", None, True):
            assert not checked(sample | {"potential": potential | {name: value}}, tmp_path).valid


def test_a_lowered_constant_is_rejected(tmp_path):
    policy, path = Table((1, 3, 1, 3, 1, 1, 1, 1), (1,) * 8), tmp_path / "proof.json"
    bracket(policy, predictions="any").write_certificate(path)
    valid, statement = checked(json.loads(path.read_text()) | {"additive": "0"}, tmp_path, policy)
    assert not valid and "constant is too low" in statement


@pytest.mark.parametrize("policy", [Wang(), Anchored(), Adaptive()])
def test_other_policies_are_refused(policy):
    with pytest.raises(UnsupportedPolicy):
        bracket(policy, predictions="any")


def test_limits():
    with pytest.raises(LimitReached, match="1000 ticks"):
        bracket(Predictive("0.333"), predictions="any")
    with pytest.raises(LimitReached, match="over 100 moves"):
        Program(model_of(Predictive(), "any"), max_moves=100)
    with pytest.raises(InputError, match="needs a number of servers"):
        ratio(Predictive(), servers="any", predictions="counted")
