"""What the paper's appendix observes, looked for in a sweep.

A finding is `seen` only if the sweep could have shown the opposite.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from statistics import fmean

from replication.experiments.cells import Cell
from replication.experiments.conclusions import Mean, surfaces

CLOSE_TO_1 = 1.1
MOST = 0.8


def findings(
    cells: Sequence[Cell], means: Sequence[Mean], *, equal_rates: bool, warm_up: int
) -> Iterator[dict[str, object]]:
    """Judge each finding at the λ of which the paper makes it."""
    grids = surfaces(means)
    lambdas = sorted({transfer for _, transfer in grids})
    betas = {beta for beta, _ in grids if beta is not None}
    plain = {transfer: grids[None, transfer] for transfer in lambdas}
    alphas, accuracies = (sorted(set(axis)) for axis in zip(*plain[lambdas[0]], strict=True))
    trusting, misled = (alphas[0], accuracies[-1]), (alphas[0], accuracies[0])
    uneven = [transfer for transfer in lambdas if len(set(plain[transfer].values())) > 1]

    # What a finding needs: the words for its lack, and whether this sweep has it.
    setting = {
        "the rates are not all 1": equal_rates,
        "all reads are at one server": any(cell.transfers for cell in cells),
    }
    two_lambdas = {"there is only one λ": len(lambdas) > 1}
    two_accuracies = {"there is only one accuracy": len(accuracies) > 1}
    landscape = {"there is only one α": len(alphas) > 1, **two_accuracies}
    # A decision shows in the cost only if another request follows it.
    guard = {
        "every read is in the warm-up": any(cell.requests > warm_up for cell in cells),
        "α is 1, so there is nothing to guard": alphas[0] < 1,
    }

    yield _finding(
        "Each cost is within the bounds that apply",
        lambdas,
        lambda t: all(cell.bounds_hold for cell in cells if cell.transfer_cost == t),
        {},
    )
    yield _finding(
        "At α = 1 the accuracy does not matter",
        lambdas,
        lambda t: len({plain[t][alphas[-1], accuracy] for accuracy in accuracies}) == 1,
        setting | two_accuracies | {"α = 1 is not in the sweep": alphas[-1] == 1},
    )
    yield _finding(
        "The ratio is least at the lowest α and the highest accuracy",
        uneven,
        lambda t: plain[t][trusting] == min(plain[t].values()),
        setting | landscape,
    )
    yield _finding(
        f"At the lowest λ every ratio is close to 1 (at most {CLOSE_TO_1})",
        lambdas[:1],
        lambda t: max(plain[t].values()) <= CLOSE_TO_1,
        setting | two_lambdas,
    )
    yield _finding(
        "At higher λ the ratio peaks at the lowest α and accuracy",
        [transfer for transfer in uneven if transfer > lambdas[0]],
        lambda t: plain[t][misled] == max(plain[t].values()),
        setting | two_lambdas | landscape,
    )
    yield _finding(
        f"At the highest λ most ratios ({MOST:.0%}) are close to 1",
        lambdas[-1:],
        lambda t: fmean(ratio <= CLOSE_TO_1 for ratio in plain[t].values()) >= MOST,
        setting | two_lambdas,
    )

    def is_within_target(transfer: Fraction) -> bool:
        return all(max(grids[beta, transfer].values()) <= 2 + beta for beta in betas)

    # A ratio above 2+β refutes this one, even if the guard never had a chance.
    yield _finding(
        "The adapted algorithm stays within 2+β, even with its unguarded warm-up",
        lambdas,
        is_within_target,
        setting | guard if all(map(is_within_target, lambdas)) else setting,
        excuse="the proved bound excludes the warm-up, so this is no violation"
        if warm_up
        else None,
    )
    yield _finding(
        "At the two lowest λ it gives the same ratios as Algorithm 1",
        lambdas[:2],
        lambda t: all(grids[beta, t] == plain[t] for beta in betas),
        setting | two_lambdas | guard,
    )


def _finding(
    text: str,
    lambdas: Sequence[Fraction],
    holds: Callable[[Fraction], bool],
    needs: dict[str, bool],
    excuse: str | None = None,
) -> dict[str, object]:
    needs = needs | {"the ratio is the same at each α and accuracy": bool(lambdas)}
    lack = next((words for words, is_met in needs.items() if not is_met), None)
    if lack:
        return {"finding": text, "outcome": "not examined", "fails_at_lambda": [], "because": lack}
    exceptions = [transfer for transfer in lambdas if not holds(transfer)]
    outcome = "not seen" if exceptions else "seen"
    because = excuse if exceptions else None
    return {"finding": text, "outcome": outcome, "fails_at_lambda": exceptions, "because": because}
