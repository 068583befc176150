"""Consistency and robustness over a parameter, and the simple formulas that they may follow."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from adversary.queries.asking import ANY, Servers, ratio
from adversary.ratios.competitive import UNBOUNDED, Value
from replication.errors import LimitReached
from replication.exact import Number, exact
from replication.policy import Policy

MAX_COEFFICIENT = 100


class TradeoffPoint(NamedTuple):
    """Strict ratios, as in the paper, and those up to an additive constant."""

    parameter: Fraction
    consistency: Value
    robustness: Value
    long_run_consistency: Value
    long_run_robustness: Value


class Curve(NamedTuple):
    """What `tradeoff` found."""

    points: list[TradeoffPoint]
    conjectures: dict[str, str]
    """Formulas that all the points fit. Nothing is known of the values between them."""


def tradeoff(
    make: Callable[[Fraction], Policy],
    values: Iterable[Number],
    *,
    servers: Servers = 2,
    name: str = "x",
) -> Curve:
    """The exact ratios of `make(value)` for each value. Formulas call the parameter `name`."""
    points = []
    for value in map(exact, values):
        both = (_ratios(make(value), servers, predictions) for predictions in ("correct", "any"))
        strict, long_run = zip(*both, strict=True)
        points.append(TradeoffPoint(value, *strict, *long_run))
    fits = {
        measure: formula({point.parameter: getattr(point, measure) for point in points}, name)
        for measure in ("consistency", "robustness")
    }
    return Curve(points, {measure: fit for measure, fit in fits.items() if fit})


def _ratios(policy: Policy, servers: Servers, predictions: str) -> tuple[Value, Value]:
    if servers == ANY:
        ends = ratio(policy, servers=ANY, predictions=predictions)
        if ends.strict_ratio is None or ends.ratio is None:
            raise LimitReached(f"no strict ratio is known for any number of servers: {ends}")
        return ends.strict_ratio, ends.ratio
    result = ratio(policy, servers=servers, predictions=predictions)
    assert result.strict_ratio is not None
    return result.strict_ratio, result.ratio


def formula(values: Mapping[Fraction, Value], name: str) -> str | None:
    """a, (a+bx)/c or a+b/x, with small numbers, if three or more points all fit it."""
    finite = {x: y for x, y in values.items() if y != UNBOUNDED}
    poles = values.keys() - finite.keys()
    if len(finite) < 3:
        return None
    if not poles and (line := _line(finite)):
        if not line.slope:
            return str(line.start)
        scale = lcm(line.start.denominator, line.slope.denominator)
        factor = abs(line.slope * scale)
        text = _sum(line.start * scale, line.slope, f"{f'{factor}·' * (factor != 1)}{name}")
        return text if scale == 1 else f"({text})/{scale}"
    if poles <= {0} and 0 not in finite:
        if (line := _line({1 / x: y for x, y in finite.items()})) and line.slope > 0:
            above, below = line.slope.as_integer_ratio()
            return _sum(
                line.start, line.slope, f"{above}/{f'({below}·{name})' if below > 1 else name}"
            )
    return None


class _Line(NamedTuple):
    start: Fraction
    slope: Fraction


def _line(points: Mapping[Fraction, Fraction]) -> _Line | None:
    (x0, y0), (x1, y1), *_ = points.items()
    slope = (y1 - y0) / (x1 - x0)
    line = _Line(y0 - slope * x0, slope)
    is_simple = all(abs(n) <= MAX_COEFFICIENT for number in line for n in number.as_integer_ratio())
    return (
        line if is_simple and all(y == line.start + slope * x for x, y in points.items()) else None
    )


def _sum(constant: Fraction, sign: Fraction, term: str) -> str:
    return f"{constant or ''}{'-' if sign < 0 else '+' * bool(constant)}{term}"
