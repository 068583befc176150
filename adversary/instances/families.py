"""The paper's three worst-case families. `requests` counts those after r0."""

from collections.abc import Iterable
from fractions import Fraction

from replication.errors import InputError
from replication.exact import Number, positive, proportion, whole
from replication.model import MAX_REQUESTS, Instance

_SMALL = Fraction(1, 10**4)


def tight_robustness(
    requests: int, *, alpha: Number, epsilon: Number, transfer_cost: Number = 1
) -> Instance:
    """Build section 6's family: each request comes just after a wrongly short copy is gone."""
    alpha, transfer = proportion(alpha, "alpha"), positive(transfer_cost, "lambda")
    if not alpha:
        raise InputError("alpha is 0; the robustness family needs alpha in (0, 1]")
    limit = _largest_epsilon("robustness", alpha, transfer)
    epsilon = _epsilon(epsilon, limit, "min(α, 1-α)·λ" if alpha < 1 else "λ")
    period = alpha * transfer + epsilon
    rows = ((i // 2 * period + i % 2 * epsilon, 1 + i % 2) for i in _indices(requests))
    return _family("robustness", rows, transfer, alpha=alpha, epsilon=epsilon)


def tight_consistency(
    requests: int, *, alpha: Number, epsilon: Number, transfer_cost: Number = 1
) -> Instance:
    """Build section 7's family: cycles of three requests, in which two servers swap roles."""
    alpha, transfer = proportion(alpha, "alpha"), positive(transfer_cost, "lambda")
    epsilon = _epsilon(
        epsilon, _largest_epsilon("consistency", alpha, transfer), "α·λ" if alpha else "λ"
    )
    offsets = (0, transfer, transfer + epsilon)
    rows = (
        (i // 3 * (2 * transfer + epsilon) + offsets[i % 3], 1 + i % 2) for i in _indices(requests)
    )
    return _family("consistency", rows, transfer, alpha=alpha, epsilon=epsilon)


def wang_counterexample(requests: int, *, epsilon: Number, transfer_cost: Number = 1) -> Instance:
    """Build section 11's family: each request at s2 comes just after its copy went back to s1."""
    transfer = positive(transfer_cost, "lambda")
    epsilon = _epsilon(epsilon, transfer, "λ")
    period = 2 * transfer + epsilon
    rows = ((epsilon + (i - 1) * period, 2) if i else (Fraction(0), 1) for i in _indices(requests))
    return _family("wang", rows, transfer, epsilon=epsilon)


def default_epsilon(family: str, alpha: Number, transfer: Fraction) -> Fraction:
    """Return λ/10000, or, if the family allows less, that share of what it allows."""
    usual = transfer * _SMALL
    if family not in ("robustness", "consistency"):
        return usual
    limit = _largest_epsilon(family, proportion(alpha, "alpha"), transfer)
    return usual if usual <= limit else limit * _SMALL


def _largest_epsilon(family: str, alpha: Fraction, transfer: Fraction) -> Fraction:
    # Past (1-α)λ the gaps of the robustness family exceed λ, and its predictions become right.
    # At α = 1 they do not matter.
    share = min(alpha, 1 - alpha) if family == "robustness" else alpha
    return transfer * (share or 1)


def _epsilon(value: Number, limit: Fraction, formula: str) -> Fraction:
    epsilon = positive(value, "epsilon")
    if epsilon > limit:
        raise InputError(f"epsilon is {epsilon}; this family needs 0 < ε ≤ {formula} = {limit}")
    return epsilon


def _indices(requests: int) -> range:
    return range(whole(requests, "requests", 1, MAX_REQUESTS) + 1)


def _family(
    name: str, rows: Iterable[tuple[Fraction, int]], transfer: Fraction, **parameters: Fraction
) -> Instance:
    origin = {"family": name, **{key: str(value) for key, value in parameters.items()}}
    return Instance.of(((*row, "beyond") for row in rows), transfer_cost=transfer, origin=origin)
