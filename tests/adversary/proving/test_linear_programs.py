"""A linear program that the solver cannot read is not one without a solution."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from adversary.ratios.any_servers.program import _minimise
from replication.errors import LimitReached


def test_only_an_infeasible_program_has_no_potential():
    assert _minimise(csr_array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]), np.array([1, 1])) is None
    with pytest.raises(LimitReached, match="was not solved"):
        _minimise(csr_array([[-1e30, 0.0, 1.0]]), np.array([1]))
