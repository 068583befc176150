"""For the tests of people who design policies: Hypothesis strategies and assertions."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from hypothesis import strategies as st

from adversary.queries.asking import ratio
from adversary.question import Replay
from adversary.ratios.asking import Servers
from adversary.ratios.competitive import Ratio, Value
from adversary.ratios.limits import MAX_STATES
from replication.errors import LimitReached
from replication.exact import Number, exact, one_of, positive, whole
from replication.loading.classes import policy_title
from replication.model import MAX_REQUESTS, Instance, numbered
from replication.policy import Policy, as_policy

if TYPE_CHECKING:
    from adversary.ratios.any_servers.bracket import Bracket

__all__ = ["assert_consistency", "assert_ratio", "assert_robustness", "instances"]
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
    """Draw instances that aim at the edge cases.

    They have gaps of exactly λ and of each boundary times λ, gaps a hair to either side of those,
    copies that expire together, and equal timestamps.
    """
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


def assert_consistency(
    policy: Policy, bound: Number, *, servers: Servers = 2, time_limit: Number | None = None
) -> None:
    """Fail unless cost ≤ bound·OPT whenever all predictions are correct, as the paper has it.

    `servers` is a number or "any". A failure shows a replayed counterexample.

    >>> from replication import Predictive
    >>> assert_consistency(Predictive("1/2"), "11/6", servers="any")
    """
    __tracebackhide__ = True
    assert_ratio(policy, bound, predictions="correct", servers=servers, time_limit=time_limit)


def assert_robustness(
    policy: Policy, bound: Number, *, servers: Servers = 2, time_limit: Number | None = None
) -> None:
    """Fail unless cost ≤ bound·OPT whatever is predicted, as the paper has it.

    `servers` is a number or "any". A failure shows a replayed counterexample.
    """
    __tracebackhide__ = True
    assert_ratio(policy, bound, predictions="any", servers=servers, time_limit=time_limit)


def assert_ratio(
    policy: Policy,
    bound: Number,
    *,
    predictions: str,
    servers: Servers = 2,
    rates: Sequence[Number] | None = None,
    strict: bool = True,
    time_limit: Number | None = None,
) -> None:
    """Fail, with a replayed counterexample, unless cost ≤ bound·OPT on every instance.

    With `strict=False`, the bound may have an additive constant. If it can be neither proved nor
    refuted, this raises LimitReached. The policy must be one that `ratio` accepts.
    """
    __tracebackhide__ = True
    bound, title = positive(bound, "bound"), policy_title(as_policy(policy))
    predictions = one_of(predictions, "predictions", "correct", "any")
    ask = partial(
        ratio, policy, servers=servers, predictions=predictions, rates=rates, time_limit=time_limit
    )
    result = ask()
    if not (strict or servers == "any" or isinstance(result, Ratio)):
        is_open = _exceeds(result.upper, bound) and not _exceeds(result.lower, bound)
        result = ask(max_states=MAX_STATES) if is_open else result  # only ticks allow a constant
    if isinstance(result, Ratio):
        lower = upper = result.ratio
    else:
        lower, upper = result.lower, result.upper
    if _exceeds(lower, bound):
        found = _beating(bound, _growing_witnesses(result))
        raise AssertionError(f"{title} has ratio {lower}, above {bound}. {_describe(found)}")
    if strict and result.strict_ratio is not None and _exceeds(result.strict_ratio, bound):
        found = _beating(bound, _sharpening_witnesses(result))
        raise AssertionError(
            f"{title} has the strict ratio {result.strict_ratio}, above {bound}. {_describe(found)}"
        )
    if _exceeds(upper, bound):
        raise LimitReached(f"the ratio of {title} is between {lower} and {upper}, around {bound}")
    if strict and result.strict_ratio is None and result.additive != 0:
        raise LimitReached(
            f"{title} is within {bound}·OPT up to a constant, but its strict ratio is not known"
        )


def _exceeds(value: Value, bound: Fraction) -> bool:
    return value == "unbounded" or value > bound


def _growing_witnesses(result: "Ratio | Bracket") -> Iterator[Replay]:
    """The shortest come first, so that a failure is easy to read."""
    size = 1
    while size <= MAX_REQUESTS:
        yield result.witness(size)
        size = size + 1 if size < _SHOWN_REQUESTS else 2 * size


def _sharpening_witnesses(result: "Ratio | Bracket") -> Iterator[Replay]:
    yield result.strict_witness()
    for digits in (6, 12, 24, 48):
        yield result.strict_witness(epsilon=Fraction(1, 10**digits))


def _beating(bound: Fraction, witnesses: Iterator[Replay]) -> Replay:
    for found in witnesses:
        if found.cost > bound * found.optimum:
            return found
    raise LimitReached(f"the ratio is above {bound}, but no instance in reach exceeds that")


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
