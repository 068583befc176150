"""For the tests of people who design policies: Hypothesis strategies and one assertion."""

from collections.abc import Sequence
from fractions import Fraction

from hypothesis import strategies as st

from adversary.queries.asking import ratio
from adversary.question import Replay
from replication.errors import LimitReached
from replication.exact import Number, exact, one_of, positive, whole
from replication.model import MAX_REQUESTS, Instance, numbered
from replication.policies.loading import policy_title
from replication.policy import Policy
from replication.table import MAX_SERVERS

__all__ = ["assert_ratio", "instances"]
_SHOWN_REQUESTS = 20


@st.composite
def instances(
    draw: st.DrawFn,
    *,
    servers: int = 3,
    min_requests: int = 0,
    max_requests: int = 12,
    predictions: str = "any",
    boundaries: Sequence[Number] = (Fraction(1, 2),),
    transfer_cost: Number = 1,
    rates: Sequence[Number] | None = None,
    equal_times: bool = True,
) -> Instance:
    """Instances that aim at the edges: gaps of exactly λ and of each boundary times λ, a hair to
    either side of those, copies that expire together, and equal timestamps."""
    transfer = positive(transfer_cost, "lambda")
    lengths = [transfer * exact(boundary, "boundary") for boundary in (1, *boundaries)]
    aims = [*lengths, *(a - b for a in lengths for b in lengths if a > b)]
    nudges = st.sampled_from([transfer * sign / 1000 for sign in (0, 0, 1, -1)])
    prices = [exact(rate, "rate") for rate in rates or [1] * whole(servers, "servers", 1, 1000)]
    correct = one_of(predictions, "predictions", "correct", "any") == "correct"
    said = st.none() if correct else st.booleans()
    now = Fraction(0)
    rows, latest = [(now, "1", draw(said))], {"1": now}
    for _ in range(draw(st.integers(min_requests, max_requests))):
        server = str(draw(st.integers(1, len(prices))))
        if draw(st.booleans()):
            time = now + transfer * Fraction(draw(st.integers(0, 30)), 12)
        else:
            since = latest.get(server, now) if draw(st.booleans()) else now
            time = since + draw(st.sampled_from(aims)) + draw(nudges)
        latest[server] = now = max(time, now if equal_times else now + transfer / 1000)
        rows.append((now, server, draw(said)))
    return Instance.of(rows, transfer_cost=transfer, rates=numbered(prices))


def assert_ratio(
    policy: Policy,
    bound: Number,
    *,
    predictions: str,
    servers: int = 2,
    rates: Sequence[Number] | None = None,
    strict: bool = False,
) -> None:
    """Fail, with a replayed counterexample, unless cost ≤ bound·OPT + b for some constant b.

    With `strict`, b must be 0, as in the paper.

    This is exact for any number of requests, so the policy must be one that `ratio` accepts.
    """
    __tracebackhide__ = True
    bound = positive(bound, "bound")
    predictions = one_of(predictions, "predictions", "correct", "any")
    result = ratio(
        policy,
        servers=whole(servers, "servers", 1, MAX_SERVERS),
        predictions=predictions,
        rates=rates,
    )
    if result.ratio != "unbounded" and result.ratio <= bound:
        if not strict or (
            isinstance(result.strict_ratio, Fraction) and result.strict_ratio <= bound
        ):
            return
        raise AssertionError(
            f"{policy_title(policy)} has the strict ratio {result.strict_ratio}, above {bound}. "
            + _describe(result.strict_witness())
        )
    for size in range(1, MAX_REQUESTS.bit_length() * 2):
        size = size if size <= _SHOWN_REQUESTS else _SHOWN_REQUESTS << size - _SHOWN_REQUESTS
        found = result.witness(min(size, MAX_REQUESTS))
        if found.cost > bound * found.optimum:
            raise AssertionError(
                f"{policy_title(policy)} has ratio {result.ratio}, above {bound}. "
                + _describe(found)
            )
    raise LimitReached(f"the ratio is {result.ratio}, but no instance in reach exceeds {bound}")


def _describe(found: Replay) -> str:
    requests = found.instance.requests
    lines = [
        f"It pays {found.cost} against an optimum of {found.optimum} on:",
        "time,server,prediction",
    ]
    lines += [
        f"{t},{s + 1},{'within' if w else 'beyond'}" for t, s, w in requests[: _SHOWN_REQUESTS + 1]
    ]
    if len(requests) > _SHOWN_REQUESTS + 1:
        lines.append(f"... and so on, {len(requests) - 1} requests in all")
    return "\n".join(lines)
