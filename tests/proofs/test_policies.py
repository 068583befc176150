import inspect

import pytest

from proofs import policies
from replication.sealing.verdicts import seal

OWN = [
    kind
    for _, kind in inspect.getmembers(policies, inspect.isclass)
    if kind.__module__ == policies.__name__
]


@pytest.mark.slow
@pytest.mark.set_up
@pytest.mark.parametrize("kind", OWN)
def test_the_set_up_of_a_claims_policy_always_gives_the_same_program(kind):
    assert seal(kind()).sealing.program.digest == policies.sealed(kind()).sealing.program.digest
