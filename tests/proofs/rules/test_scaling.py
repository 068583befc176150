"""What does not scale with λ is noticed, in a machine and in a policy's code."""

from fractions import Fraction

import pytest

from proofs.paper.s03_algorithm.code import PredictiveRefinement
from proofs.paper.s03_algorithm.model import ALPHA
from proofs.rules.conformance import Conformance
from proofs.rules.execution import with_parameters
from proofs.rules.machine import Machine, Part
from proofs.rules.requests import pause, requests
from proofs.rules.scaling import Scaling
from proofs.rules.unknowns import new_real
from replication import PolicyError, Predictive
from tests.helpers.tracing import fails

paid = new_real("paid")


@pytest.mark.parametrize(
    ("part", "scales"),
    [
        (lambda unit: Part(start={paid: unit}, sets={paid: paid + pause + unit}), True),
        (lambda unit: Part(start={paid: 1}), False),
        (lambda unit: Part(start={paid: 0}, sets={paid: paid + 1}), False),
        (lambda unit: Part(start={paid: 0}, sets={paid: unit * pause}), False),
        (lambda unit: Part(assumes=[pause <= unit]), True),
        (lambda unit: Part(assumes=[pause <= 1]), False),
    ],
)
def test_a_machine_scales_only_if_each_number_has_its_unit(part, scales):
    scaling = Scaling("test", lambda unit: Machine(requests(unit), part(unit)))
    assert fails(scaling.obligations()) != scales


@pytest.mark.parametrize(
    "duration",
    [
        lambda self, system, request: Fraction(1) if request.within else self.alpha,
        lambda self, system, request: system.transfer_cost * system.transfer_cost,
        lambda self, system, request: min(system.transfer_cost, 1),
    ],
)
def test_code_that_is_right_only_at_one_transfer_cost_does_not_conform(duration):
    class Refinement(PredictiveRefinement):
        def policy(self, path, *, at_r0):
            kind = type("InSeconds", (Predictive,), {"duration": duration})
            return with_parameters(kind(), path, alpha=ALPHA)

    with pytest.raises(PolicyError, match="grows with λ meets one that does not"):
        list(Conformance(Refinement(), 2, 2).obligations())
