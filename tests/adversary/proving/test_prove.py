"""`prove`: its three answers, on the built-in policies and on users' own."""

import random
import shlex
from dataclasses import dataclass
from fractions import Fraction

import pytest

from adversary import prove, ratio
from proofs import check
from replication import (
    Conventional,
    Expiring,
    FixedTTL,
    Instance,
    Predictive,
    Wary,
    optimum,
    simulate,
)
from replication.errors import InputError, LimitReached
from replication.files.instances import read_instance
from tests.helpers.affine_rules import random_family
from tests.helpers.learning_rules import Doubting, Hesitant

UNIT = {"alpha": (0, 1)}
THEOREMS = [
    (Predictive, "correct", "(5+alpha)/3"),
    (Predictive, "any", "1+1/alpha"),
    (Wary, "correct", "(5+alpha)/3"),
    (Wary, "any", "(3+alpha)/(1+alpha)"),
]
LOW, HIGH = Fraction(4137, 10**4), Fraction(4138, 10**4)


class Trusting(Expiring):
    """Algorithm 1 with α = 1 - percent/100."""

    def __init__(self, percent):
        self.short = 1 - percent / 100

    def duration(self, system, request):
        return system.transfer_cost * (1 if request.within else self.short)


@dataclass(frozen=True)
class Shrinking(Expiring):
    """`wary` with α = 1 - x/2. It stores the duration that a `beyond` earns."""

    x: Fraction

    def duration(self, system, request):
        length, said_beyond = system.state[request.server] or (1 - self.x / 2, False)
        if said_beyond and request.came_within:
            length = 1
        system.state[request.server] = length, not request.within
        return system.transfer_cost * (1 if request.within else length)


@dataclass(frozen=True)
class Lapsing(Expiring):
    """Algorithm 1, except that from `low` to `high` its duration is `lapse`."""

    alpha: Fraction
    low: Fraction
    high: Fraction
    lapse: Fraction = Fraction(0)

    def duration(self, system, request):
        if self.low <= self.alpha <= self.high:
            return self.lapse
        return 1 if request.within else self.alpha


def assert_refuted(answer, kind, bound):
    """Replay the counterexample afresh."""
    assert answer.verdict == "refuted" and not answer
    instance, [value] = answer.counterexample.instance, answer.parameters.values()
    assert simulate(kind(value), instance).cost > bound(value) * optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "predictions", "bound", "servers"),
    [
        (*THEOREMS[0], 2),
        pytest.param(*THEOREMS[3], 2, marks=pytest.mark.deep),
        (*THEOREMS[1], "any"),
        (*THEOREMS[3], "any"),
        (Doubting, "any", "(3+alpha)/(1+alpha)", "any"),
        pytest.param(*THEOREMS[2], "any", marks=pytest.mark.deep),
    ],
)
def test_the_theorems_are_proved_from_the_code(tmp_path, kind, predictions, bound, servers):
    answer = prove(kind, bound, over=UNIT, servers=servers, predictions=predictions)
    assert answer, answer
    assert list(map(str, answer.proved)) == ["(0, 1]" if bound == "1+1/alpha" else "[0, 1]"]
    answer.write_certificate(tmp_path / "c.json")
    checked = check(tmp_path / "c.json", policy=kind())
    assert checked.valid and checked.policy_compared and bound in checked.statement


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "predictions", "bound", "ends"),
    [
        (Predictive, "correct", "(5+alpha)/3", ("1/2", "1/2")),
        (Wary, "any", "(3+alpha)/(1+alpha)", (0, 0)),
    ],
)
def test_bounds_on_any_number_of_servers(kind, predictions, bound, ends):
    answer = prove(kind, bound, over={"alpha": ends}, servers="any", predictions=predictions)
    assert answer and "any number of servers" in answer.statement


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "predictions", "bound", "over"),
    [
        (Trusting, "correct", "2 - percent/300", {"percent": (0, 100)}),
        (Trusting, "any", "1 + 100/(100 - percent)", {"percent": (0, 100)}),
        pytest.param(Shrinking, "any", "(8 - x)/(4 - x)", {"x": (0, 2)}, marks=pytest.mark.deep),
    ],
)
def test_another_parametrisation_and_another_lambda(kind, predictions, bound, over):
    assert prove(kind, bound, over=over, servers=2, predictions=predictions, transfer_cost=7)


@pytest.mark.parametrize(("kind", "predictions", "bound"), THEOREMS)
def test_each_theorem_less_a_thousandth_is_refuted(kind, predictions, bound):
    answer = prove(kind, f"{bound} - 1/1000", over=UNIT, servers="any", predictions=predictions)
    formulas = {"correct": lambda a: (5 + a) / 3, "any": lambda a: 1 + 1 / a}
    true = (lambda a: (3 + a) / (1 + a)) if "3+alpha" in bound else formulas[predictions]
    assert_refuted(answer, kind, lambda value: true(value) - Fraction(1, 1000))
    assert predictions == "any" or answer.counterexample.instance.predicted_correctly


@pytest.mark.slow
@pytest.mark.parametrize(
    "dip",
    [
        f"min(0, 1000*max({LOW} - alpha, alpha - {HIGH}))",
        pytest.param(f"(alpha-{LOW})*(alpha-{HIGH})", marks=pytest.mark.deep),
    ],
)
def test_a_bound_that_fails_on_a_narrow_interval_is_not_proved(dip):
    answer = prove(Predictive, f"(5+alpha)/3 + {dip}", over=UNIT, servers=2, predictions="correct")
    if "min" in dip:
        assert answer.verdict == "refuted" and LOW < answer.parameters["alpha"] < HIGH
    else:  # it is too low by under 10^-8, which no instance in reach shows
        assert answer.verdict == "unknown"
        assert all(each.high <= LOW or each.low >= HIGH for each in answer.proved)
        assert sum(each.high - each.low for each in answer.proved) > Fraction(99, 100)


@pytest.mark.slow
@pytest.mark.parametrize("ends", [(LOW, HIGH), (Fraction(1, 7),) * 2, (0, 0), (1, 1)])
def test_a_rule_that_misbehaves_on_a_narrow_interval_is_refuted_there(ends):
    held = {"low": ends[0], "high": ends[1]}
    answer = prove(
        Lapsing, "(5+alpha)/3", over=UNIT, parameters=held, servers="any", predictions="correct"
    )
    assert_refuted(answer, lambda value: Lapsing(value, *ends), lambda value: (5 + value) / 3)
    assert ends[0] <= answer.parameters["alpha"] <= ends[1]


@pytest.mark.slow
def test_a_branching_rule_and_a_bound_with_a_corner():
    held = {"low": "1/2", "high": 1, "lapse": 3}
    bound = "max((5+alpha)/3, min(4, 100*alpha - 46))"
    assert prove(Lapsing, bound, over=UNIT, parameters=held, servers=2, predictions="correct")


@pytest.mark.slow
def test_a_pole_inside_the_range_is_left_out_and_named():
    bound = "2 + 1/(alpha - 1/3)**2"
    answer = prove(Predictive, bound, over=UNIT, servers=2, predictions="correct")
    assert answer and "[0, 1] except 1/3" in answer.statement


@pytest.mark.slow
def test_at_an_irrational_corner_both_branches_are_proved():
    question = {"over": {"alpha": ("1/2", 1)}, "servers": 2, "predictions": "correct"}
    assert prove(Predictive, "min(3*alpha**2 + 1.25, 3)", **question)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("servers", "verdict"), [(2, "proved"), (3, "refuted"), ("any", "refuted")]
)
def test_a_bound_may_hold_on_two_servers_only(servers, verdict):
    answer = prove(FixedTTL, "2.1", over={"ttl": (1, 2)}, servers=servers, predictions="any")
    assert answer.verdict == verdict


@pytest.mark.slow
def test_a_bound_that_only_a_crowd_breaks_is_refuted():
    answer = prove(FixedTTL, "0.9 + ttl", over={"ttl": (2, 3)}, servers="any", predictions="any")
    assert_refuted(answer, FixedTTL, lambda value: Fraction(9, 10) + value)
    assert len(answer.counterexample.instance.rates) > 4


@pytest.mark.deep
def test_a_bound_that_holds_on_three_servers_and_not_on_many():
    assert prove(FixedTTL, "9/4", over={"ttl": (2, 2)}, servers=3, predictions="any")


@pytest.mark.deep
@pytest.mark.parametrize("seed", range(3))
def test_what_is_proved_of_a_random_rule_agrees_with_ratio(seed):
    """The bound is the line through the true ratios at the ends, so it is close or false."""
    rng = random.Random(seed)
    predictions, ends = rng.choice(["correct", "any"]), (Fraction(1, 4), Fraction(1, 3))
    at_ends = ["unbounded"]
    while "unbounded" in at_ends:
        kind = random_family(rng, memories=1)
        at_ends = [ratio(kind(e), servers=2, predictions=predictions).strict_ratio for e in ends]
    slope = (at_ends[1] - at_ends[0]) / (ends[1] - ends[0])
    bound = f"{at_ends[0]} + ({slope})*(alpha - {ends[0]})"
    answer = prove(kind, bound, over={"alpha": ends}, servers=2, predictions=predictions)
    assert answer.verdict != "unknown"
    for _ in range(3 if answer else 0):
        value = ends[0] + (ends[1] - ends[0]) * Fraction(rng.randint(1, 4), 5)
        true = ratio(kind(value), servers=2, predictions=predictions).strict_ratio
        assert true <= at_ends[0] + slope * (value - ends[0])


class Counting(Expiring):
    def __init__(self, alpha=Fraction(1, 2)):
        self.alpha = alpha

    def duration(self, system, request):
        count = (system.state[request.server] or 0) + (1 if request.came_within else -1)
        system.state[request.server] = min(max(count, 0), 400)
        return system.transfer_cost * (1 if request.within else self.alpha)


@pytest.mark.parametrize("over", [UNIT, None])
def test_the_time_limit_interrupts_a_large_table(over):
    answer = prove(Counting, "3", over=over, servers=3, predictions="any", time_limit="1/5")
    assert answer.reason == "the time limit was reached"


def test_the_time_limit_gives_unknown():
    answer = prove(Wary, "3", over=UNIT, servers="any", predictions="any", time_limit="1/1000")
    assert (answer.verdict, answer.reason) == ("unknown", "the time limit was reached")
    with pytest.raises(LimitReached, match="nothing to certify"):
        answer.write_certificate("never.json")


@pytest.mark.parametrize("servers", [2, "any"])
def test_without_a_range_it_takes_any_policy_of_ratio(tmp_path, servers):
    answer = prove(Conventional(), 2, servers=servers, predictions="any")
    answer.write_certificate(tmp_path / "c.json")
    assert answer and check(tmp_path / "c.json").valid
    replay = prove("conventional", "2 - 1/1000", servers=servers, predictions="any").counterexample
    assert simulate(Conventional(), replay.instance).cost > Fraction(1999, 1000) * replay.optimum


@pytest.mark.slow
def test_without_a_range_a_fine_alpha_is_proved_at_once_and_a_lower_bound_is_not():
    question = {"servers": "any", "predictions": "any"}
    assert prove(Wary("123/1000"), "3123/1123", **question)
    assert prove(Wary("1/2"), "7/3 - 1/1000", **question).verdict == "refuted"


def test_a_bound_that_is_undefined_on_a_part_of_the_range_names_that_part():
    bound, question = "1+1/max(0,alpha-1/2)", {"servers": 2, "predictions": "any"}
    with pytest.raises(InputError, match=r"throughout \(0, 1/2\); leave those values out"):
        prove(Predictive, bound, over=UNIT, **question)
    answer = prove(Predictive, bound, over={"alpha": ("1/2", 1)}, **question)
    assert answer and list(map(str, answer.proved)) == ["(1/2, 1]"]


@pytest.mark.deep
def test_a_proof_by_the_fallback_says_that_coq_has_not_checked_it(tmp_path):
    question = {"over": {"alpha": (0, 0)}, "servers": "any", "predictions": "correct"}
    answer = prove(Hesitant, 3, coq=True, export=tmp_path, **question)
    assert answer.verdict == "proved" and not answer and not answer.kernel_checked
    assert '"two covers"' in answer.reason and "Coq does not know this model" in answer.on_paper
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_bound_is_strict():
    class Alternating(Expiring):
        def duration(self, system, request):
            system.state[request.server] = bool(system.state[request.server]) == request.hit
            return 1 if request.within else Fraction(system.state[request.server], 3)

    result = ratio(Alternating(), servers=2, predictions="correct")
    assert result.ratio < result.strict_ratio
    assert prove(Alternating(), result.ratio, servers=2, predictions="correct").verdict == "refuted"


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (Predictive(), {"over": UNIT}, "need the class Predictive"),
        (Instance, {"over": UNIT}, "expected a subclass of Policy"),
        (Predictive, {"over": {"beta": (0, 1)}}, "has no parameter 'beta'"),
        (Predictive, {"over": {"alpha": (1, 0)}}, "swap the ends"),
        (Predictive, {"over": {"alpha": "01"}}, "two ends"),
        (Predictive, {"over": {}}, "two ends"),
        (Predictive, {"over": {"alpha": (0, 2)}}, "expected a number in"),
        (Predictive, {"over": UNIT, "parameters": {"alpha": 1}}, "both given a value"),
    ],
)
def test_bad_arguments_are_named(policy, options, message):
    with pytest.raises(InputError, match=message):
        prove(policy, 9, servers=2, predictions="correct", **options)


class Scaled(Expiring):
    def __init__(self, alpha=Fraction(1, 2), longest=Fraction(1)):
        self.alpha, self.longest = alpha, longest

    def duration(self, system, request):
        return system.transfer_cost * (self.longest if request.within else self.alpha)


@pytest.mark.slow
def test_a_theorem_names_the_fixed_parameters_and_gives_the_varied_one_no_value(tmp_path):
    proof = prove(Scaled, 2, over=UNIT, servers=2, predictions="correct")
    assert proof.statement.startswith("For every alpha in [0, 1], Scaled(longest=1) has ")
    proof.write_certificate(path := tmp_path / "proof.json")
    checked = check(path, policy=Scaled())
    assert checked.statement.startswith("Scaled(longest=1) taken for every alpha in [0, 1]")


COMMAND = "prove --policy predictive --for alpha=0..1 --servers 2 --predictions correct"


@pytest.mark.slow
def test_the_command_s_three_answers(cli, tmp_path):
    proved = cli(f"{COMMAND} --bound (5+alpha)/3 --certificate c.json --json")
    assert proved["verdict"] == "proved" and "For every alpha in [0, 1]" in proved["theorem"]
    assert "not checked by a machine" in proved["on_paper"] and cli("check c.json --json")["valid"]

    refuted = cli(f"{COMMAND} --bound 1.9 --certificate none.json -o worst.json --json", code=1)
    instance, alpha = read_instance(tmp_path / "worst.json"), refuted["parameters"]["alpha"]
    assert str(simulate(Predictive(alpha), instance).cost) == refuted["counterexample"]["cost"]
    assert not (tmp_path / "none.json").exists()

    assert "-o FILE" in cli(f"{COMMAND} --bound 1.9", code=1).stdout

    unknown = cli(f"{COMMAND} --bound 2 --time-limit 0.001", code=3)
    assert "unknown" in unknown.output and "proved for  no value" in unknown.output


@pytest.mark.parametrize("text", ["alpha", "alpha=0", "alpha=0...1", "=0..1", "alpha=a..1"])
def test_a_malformed_range_is_refused(cli, text):
    cli("prove --policy wary --servers 2 --predictions any --bound 9 --for", text, code=2)


@pytest.mark.deep
def test_the_commands_that_tradeoff_prints_prove_its_conjectures(cli):
    printed = cli("tradeoff --policy wary --vary alpha=1/2,2/3,3/4,1 --jobs 1 --json")["prove"]
    assert len(printed) == 2
    for command in printed.values():
        assert cli("prove", *shlex.split(command)[2:], "--json")["verdict"] == "proved"


@pytest.mark.parametrize("bound", ["1e100**4", "2+1/(alpha+1e-100**4)", "(1e-100**12)**4"])
def test_extreme_numbers_give_an_answer_or_a_clear_error(cli, bound):
    cli(f"{COMMAND} --bound {bound}", code=(0, 2, 3))
