import json
import random
from fractions import Fraction

import pytest

import adversary
from adversary import ratio
from adversary.models.parameterised import FocusModel
from adversary.question import Question
from adversary.ratios.any_servers.crowd import Crowd
from adversary.ratios.any_servers.program import Program
from proofs.beyond.exact import CONSISTENCY_ANY_SERVERS
from proofs.checker import check
from proofs.rules.certified import ExpectedRatio, exact_ratios
from replication import Instance, optimum, simulate
from replication.errors import InputError, LimitReached
from replication.policies import Conventional, FixedTTL, Predictive
from tests.benchmarks.bench_rules import OneBit
from tests.helpers.local_rules import PREDICTIONS, Tabulated, cases, random_table, rules_of
from tests.helpers.support import HALF, SAMPLES

ALTERNATING = """
from replication import Expiring

class Mine(Expiring):
    def duration(self, system, request):
        if not request.hit:
            system.state[request.server] = None if system.state[request.server] else "long"
        if request.within:
            return system.transfer_cost
        return system.transfer_cost / 2 if system.state[request.server] else 0
"""


def as_number(end):
    return float("inf") if end == "unbounded" else end


@pytest.mark.parametrize("alpha", [Fraction(1, 4), Fraction(1, 3), HALF, Fraction(1)])
def test_algorithm_1_has_the_papers_ratios_with_no_constant(alpha):
    assert (
        ratio(Predictive(alpha), servers="any", predictions="correct").strict_ratio
        == (5 + alpha) / 3
    )
    assert ratio(Predictive(alpha), servers="any", predictions="any").strict_ratio == 1 + 1 / alpha


def test_full_trust_is_consistent_and_not_robust(tmp_path):
    assert ratio(Predictive(0), servers="any", predictions="correct").strict_ratio == Fraction(5, 3)
    found = ratio(Predictive(0), servers="any", predictions="any")
    assert (found.ratio, found.strict_ratio, found.additive) == ("unbounded", "unbounded", None)
    assert found.witness().cost > 100 * found.witness().optimum
    found.write_certificate(tmp_path / "proof.json")
    checked = check(tmp_path / "proof.json")
    assert checked.valid and "unbounded" in checked.statement


@pytest.mark.parametrize("predictions", PREDICTIONS)
def test_a_ratio_that_only_many_servers_reach(predictions):
    found = ratio(FixedTTL(2), servers="any", predictions=predictions, transfer_cost="7/3")
    assert found.strict_ratio == 3 and isinstance(found, adversary.Bracket)
    assert repr(found) == "<Bracket of fixed-ttl(ttl=2) on any number of servers: from 3 to 3>"
    instance, cost, best = found.witness()
    assert Fraction(297, 100) < cost / best < 3 and len(instance.rates) > 99
    assert instance.transfer_cost == Fraction(7, 3)
    assert found.family == {"prefix": "request at every server (beyond)", "cycle": ""}


def test_a_slow_start_counts_once_for_each_server():
    policy = Tabulated((3, 1, 3, 1, 1, 1, 1, 1), (1,) * 8)
    assert ratio(policy, servers=2, predictions="any").ratio == 2
    assert ratio(policy, servers="any", predictions="any").ratio == 4


@pytest.mark.slow
def test_a_constant_withholds_the_strict_ratio():
    policy = Tabulated((1, 3, 1, 3, 1, 1, 1, 1), (1,) * 8)  # only r0 keeps its copy for 3
    found = ratio(policy, servers="any", predictions="any")
    assert (found.ratio, found.strict_ratio) == (2, None)
    with pytest.raises(LimitReached, match="not known"):
        found.strict_witness()
    rounds = [(lap * Fraction(101, 100), server) for lap in range(4) for server in "bc"]
    instance = Instance.of([(0, "a"), *rounds])
    assert 0 < simulate(policy, instance).cost - 2 * optimum(instance) <= found.additive


@pytest.mark.deep
@pytest.mark.parametrize(
    ("durations", "lower", "upper", "robustness"),
    [("0 1/3", "73/43", "16/9", 7), ("0 2/3", "7/4", "17/9", 4), ("1/3 2/3", "78/43", "17/9", 3)],
)
def test_the_rules_that_the_search_leaves(durations, lower, upper, robustness):
    policy = OneBit(tuple(map(Fraction, durations.split())), ("flip", "keep"))
    found = ratio(policy, servers="any", predictions="correct")
    assert (found.lower, found.ratio, found.upper) == (Fraction(lower), None, Fraction(upper))
    assert found.strict_ratio == found.upper
    assert ratio(policy, servers="any", predictions="any").strict_ratio == robustness


@pytest.mark.slow
def test_ends_that_do_not_meet_are_both_shown(cli, tmp_path):
    (tmp_path / "mine.py").write_text(ALTERNATING)
    facts = cli(
        "ratio --policy mine.py:Mine --servers any --predictions correct --max-states 2000 "
        "--certificate proof.json --strict -o worst.json --json"
    )
    assert "ratio" not in facts and Fraction(facts["lower"]) < Fraction(facts["upper"])
    assert facts["upper"] == facts["strict_ratio"] == "11/6"
    replayed = cli("run worst.json --policy mine.py:Mine --json")["ratio"]
    assert replayed == facts["strict_witness"]["ratio"]
    assert Fraction(replayed) > Fraction(11, 6) * Fraction(99, 100)
    assert cli("check proof.json --policy mine.py:Mine --json")["valid"]


@pytest.mark.slow
def test_the_command_writes_a_certificate_a_witness_and_a_plot(cli, tmp_path):
    policy = "--policy fixed-ttl --ttl 2"
    facts = cli(
        f"ratio {policy} --servers any --predictions any --requests 9 "
        "--certificate proof.json -o worst.json --plot worst.svg --json"
    )
    assert [facts[key] for key in ("lower", "upper", "ratio", "strict_ratio")] == ["3"] * 4
    assert (facts["additive"], facts["scope"]["servers"]) == ("0", "any")
    assert cli(f"run worst.json {policy} --json")["ratio"] == facts["witness"]["ratio"] == "27/11"
    assert "<svg" in (tmp_path / "worst.svg").read_text()
    assert "≤ 3·OPT + 0" in cli("check proof.json --json")["statement"]
    assert not cli("check proof.json --policy fixed-ttl --ttl 1 --json", code=1)["valid"]


@pytest.mark.parametrize(
    ("more", "code", "words"),
    [
        ("--policy wang", 2, "hooks of its own"),
        ("--policy conventional --rates 1,2", 2, "all rates are 1"),
        ("--policy conventional --max-states 10", 3, "over 10 states"),
    ],
)
def test_the_command_says_why_it_gives_no_ends(cli, more, code, words):
    assert words in cli(f"ratio --servers any --predictions any {more}", code=code).output


@pytest.mark.parametrize("stated", ["3/2", "2"])
def test_a_claim_of_another_ratio_is_not_proved(stated):
    evidence = exact_ratios([ExpectedRatio(Predictive(0), "any", "correct", Fraction(stated))])
    assert evidence.check(CONSISTENCY_ANY_SERVERS, deep=False).verdict == "unknown"


@pytest.mark.slow
@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(3, 20))
@pytest.mark.parametrize("counts", [(2, 3), pytest.param((4,), marks=pytest.mark.deep)])
def test_the_upper_end_is_never_below_an_exact_ratio(counts, seed, predictions):
    policy = random_table(seed + 1, memories=1 + (seed >= 12))
    proved = Program(FocusModel(rules_of(policy, predictions)), max_moves=10**6).solve()
    for servers in counts:
        exact = ratio(policy, servers=servers, predictions=predictions)
        assert (proved is None) == (exact.ratio == "unbounded")
        if proved:
            assert (exact.ratio, exact.additive) <= (proved.ratio, proved.additive)


@pytest.mark.parametrize("predictions", PREDICTIONS)
@pytest.mark.parametrize("seed", cases(2, 20))
def test_a_crowd_approaches_its_limit(seed, predictions):
    policy = random_table(seed)
    crowd = Crowd(Question.of(policy, 1, predictions, None, 1), rules_of(policy, predictions).rule)
    instance, cost, best = crowd.witness(2000)
    assert len(instance.requests) == 2001
    assert min(as_number(crowd.ratio), 20) * 0.85 < cost / best < as_number(crowd.ratio) * 1.15
    for requests in (1, 2, 7):
        assert len(crowd.witness(requests, epsilon=1).instance.requests) == requests + 1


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


def test_a_certificate_about_a_users_policy_is_compared_with_it(tmp_path):
    policy, path = Tabulated((1, 2, 1, 2), (0,) * 4), tmp_path / "proof.json.gz"
    ratio(policy, servers="any", predictions="any", transfer_cost="3/2").write_certificate(path)
    assert check(path, policy=policy).valid
    assert "fingerprint" in check(path, policy=Conventional()).statement
    assert check(path).valid and not check(path).policy_compared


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
    result = checked(sample | change, tmp_path)
    assert not result.valid and words in result.statement


@pytest.mark.slow
def test_a_damaged_potential_is_rejected(sample, tmp_path):
    potential = sample["potential"]
    for name in random.Random(0).sample(sorted(potential), 4):
        for value in (potential[name] - 100, potential[name] + 100, "1", None, True):
            assert not checked(sample | {"potential": potential | {name: value}}, tmp_path).valid


@pytest.mark.slow
def test_a_lowered_constant_is_rejected(tmp_path):
    policy, path = Tabulated((1, 3, 1, 3, 1, 1, 1, 1), (1,) * 8), tmp_path / "proof.json"
    ratio(policy, servers="any", predictions="any").write_certificate(path)
    result = checked(json.loads(path.read_text()) | {"additive": "0"}, tmp_path, policy)
    assert not result.valid and "constant is too low" in result.statement


def test_limits():
    with pytest.raises(LimitReached, match="1000 ticks"):
        ratio(Predictive("0.333"), servers="any", predictions="any", max_states=10**6)
    with pytest.raises(LimitReached, match="over 100 moves"):
        Program(FocusModel(rules_of(Predictive(), "any")), max_moves=100)
    with pytest.raises(InputError, match="needs a number of servers"):
        ratio(Predictive(), servers="any", predictions="counted")
