"""The consistency of `anchored` is proved as stated, and for no other bound or policy."""

from dataclasses import replace
from fractions import Fraction

import pytest
import z3

from adversary.solver import Solver, real
from proofs.beyond.anchored import model, potential
from proofs.beyond.anchored.code import AnchoredRefinement
from proofs.beyond.anchored.cycles import TOO_BRIEFLY, TOO_LONG, tight_for_each_linger
from proofs.beyond.anchored.linear import DELTA, DELTA_IN_RANGE, TIMES_DELTA, linearised
from proofs.beyond.anchored.model import LINGER
from proofs.catalogue import CATALOGUE
from proofs.rules.arguments import Obligation
from proofs.rules.conformance import Conformance
from proofs.rules.induction import Induction
from proofs.rules.machine import Machine, Part
from proofs.rules.smt import lemmas_of, prove
from proofs.rules.terms import Assignment, fraction
from replication import Anchored, simulate
from replication.policies.anchored import RECENT
from tests.helpers.tracing import induction

RATIOS = {"0": "5/3", "3/10": "53/33", "2/5": "27/17", "5/12": "46/29", "1/2": "8/5", "1": "5/3"}
POTENTIAL, HOLDERS = induction("anchored-any-servers"), induction("anchored-holders")
LEMMAS = lemmas_of(CATALOGUE["anchored-any-servers"])


def evaluated(term, linger):
    return fraction(Assignment({LINGER: linger})(term))


def with_part(proof, old, new):
    return replace(proof, machine=Machine(*(new if p is old else p for p in proof.machine.parts)))


def steps_agree(servers, every_order_up_to, kind):
    return Conformance(AnchoredRefinement(kind), servers, every_order_up_to).obligations([HOLDERS])


def failure(obligations):
    finding = prove("anchored", obligations)
    assert finding.verdict == "unknown" and " fails at " in finding.detail, finding.detail
    return finding.detail


@pytest.mark.parametrize(("linger", "ratio"), RATIOS.items())
def test_a_replayed_cycle_comes_close_to_the_formula(linger, ratio):
    linger, ratio = Fraction(linger), Fraction(ratio)
    assert evaluated(model.RATIO, linger) == ratio
    [cycle] = [
        cycle for cycle in (TOO_BRIEFLY, TOO_LONG) if evaluated(cycle.limit, linger) == ratio
    ]
    run = simulate(*cycle.member(50, linger, Fraction(1, 10**6)))
    assert ratio - Fraction(1, 10**5) < run.ratio <= ratio


def test_the_claim_states_how_far_the_code_was_checked(cli):
    [claim] = cli("verify anchored-any-servers --list --json")["claims"]
    assert (claim["scope"]["servers"], claim["code_scope"]["servers"]) == ("any", 3)
    [claim] = cli("verify anchored-any-servers --list --deep --json")["claims"]
    assert claim["code_scope"]["servers"] == 4


@pytest.mark.slow
@pytest.mark.parametrize("branch", [0, 1])
def test_a_tighter_bound_on_either_branch_fails(branch):
    assumed = list(potential.LARGE_ENOUGH)
    larger, smaller = assumed[branch].children()
    assumed[branch] = larger >= smaller - real(Fraction(1, 1000))
    smaller_delta = Part(constants=[DELTA], given=[DELTA_IN_RANGE, *assumed])
    proof = with_part(POTENTIAL, POTENTIAL.machine.parts[-1], smaller_delta)
    assert "the bank" in failure(proof.obligations(LEMMAS))


def test_the_proof_holds_with_true_products_at_the_default_linger():
    """So its premises can be met by a real δ, and not only by the unknown function."""
    values = (LINGER, real(Fraction(2, 5))), (DELTA, real(Fraction(10, 17)))
    exact = [
        Obligation(
            name, [z3.substitute(p, *values) for p in premises], z3.substitute(goal, *values)
        )
        for name, premises, goal in Induction.obligations(POTENTIAL, LEMMAS)
    ]
    assert prove("anchored", exact).verdict == "proved"


@pytest.mark.slow
def test_a_model_that_stays_armed_has_the_same_holders_but_not_the_ratio():
    armed = z3.Or(model.armed, model.POLICY.sets[model.armed])
    restless = replace(model.POLICY, sets={**model.POLICY.sets, model.armed: armed})
    holders, proof = (with_part(each, model.POLICY, restless) for each in (HOLDERS, POTENTIAL))
    assert prove("anchored", holders.obligations()).verdict == "proved"
    lemmas = [induction("anchored-free-cover"), holders]
    assert proof.usable(lemmas) == lemmas and "the bank" in failure(proof.obligations(lemmas))


class TestTheLinearForm:
    def test_it_says_only_what_is_true_of_the_product(self):
        *_, step, _ = Induction.obligations(POTENTIAL, LEMMAS)
        _, premises, goal = linearised(step)
        added = premises[len(step.premises) :]
        same = [step.goal == goal, *(a == b for a, b in zip(step.premises, premises, strict=False))]
        for delta in map(real, (Fraction(1, 2), Fraction(2, 3))):
            product = (TIMES_DELTA, delta * z3.Var(0, z3.RealSort()))
            facts = z3.substitute(
                z3.substitute_funs(z3.And(*added, *same), product), (DELTA, delta)
            )
            assert added and not Solver(z3.Not(facts)).satisfiable()

    def test_it_proves_no_false_product(self):
        x = z3.Real("x")
        premises = [DELTA_IN_RANGE, x >= 0]
        assert (
            prove("x", [linearised(Obligation("", premises, DELTA * x <= x))]).verdict == "proved"
        )
        failure([linearised(Obligation("", premises, DELTA * x <= real(Fraction(3, 5)) * x))])

    def test_it_needs_the_range_of_delta(self):
        with pytest.raises(ValueError, match="does not assume the range"):
            linearised(Obligation("bare", [], DELTA <= 1))


class NeverArmed(Anchored):
    def on_request(self, system, request):
        super().on_request(system, request)
        system.shared = False


class RecentForLonger(Anchored):
    def on_request(self, system, request):
        super().on_request(system, request)
        if system.state[request.server] == RECENT:
            system.set_timer(request.server, system.transfer_cost)


class NeverDrops(Anchored):
    def on_timer(self, system, server):
        system.state[server] = None


class Wasteful(Anchored):
    """Its state is right, and only its bill is wrong."""

    def on_timer(self, system, server):
        super().on_timer(system, server)
        if server not in system.holders:
            system.transfer(server)
            system.drop(server)


class ReadsTheGap(Anchored):
    def on_request(self, system, request):
        super().on_request(system, request)
        if request.came_within:
            system.shared = True


class WrongAmongThree(Anchored):
    def on_request(self, system, request):
        super().on_request(system, request)
        if len(system.holders) == 3:
            system.shared = False


@pytest.mark.parametrize("policy", [NeverArmed, RecentForLonger, NeverDrops, Wasteful, ReadsTheGap])
def test_another_policy_is_not_the_model(policy):
    failure(steps_agree(2, 2, policy))


@pytest.mark.slow
def test_a_policy_that_strays_only_on_three_servers_is_not_the_model():
    assert "3 servers" in failure(steps_agree(3, 0, WrongAmongThree))


@pytest.mark.parametrize("family", [TOO_BRIEFLY, TOO_LONG])
def test_one_cycle_alone_does_not_serve_every_linger(family):
    assert "for each linger" in failure(tight_for_each_linger(family).arguments[-1].obligations())


@pytest.mark.slow
def test_a_wrong_prediction_in_a_cycle_fails():
    first, (requests, *costs) = TOO_LONG.cycle
    second = first._make([[*requests[:-1], requests[-1]._replace(within=True)], *costs])
    obligations = replace(TOO_LONG, cycle=[first, second]).obligations()
    failure(step for step in obligations if "optimum" in step.name)
