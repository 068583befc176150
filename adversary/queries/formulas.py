"""Guess a simple formula from exact points, by rational interpolation.

A form with k free numbers is fitted to k points. It is offered only if it also passes through at
least one more, and through all that there are.
"""

from collections.abc import Mapping
from fractions import Fraction
from math import lcm

from adversary.ratios.competitive import Value

MAX_COEFFICIENT = 100

Points = Mapping[Fraction, Fraction]


def formula(values: Mapping[Fraction, Value], name: str) -> str | None:
    """Fit a, (a+bx)/c or a+b/x to three points or more, or (a+bx)/(c+dx) to four or more.

    >>> formula({Fraction(x): Fraction(3 + x, 1 + x) for x in range(4)}, "x")
    '(3+x)/(1+x)'
    """
    finite = {x: y for x, y in values.items() if isinstance(y, Fraction)}
    poles = values.keys() - finite.keys()
    if len(finite) < 3:
        return None
    return (
        _linear(finite, poles, name)
        or _reciprocal(finite, poles, name)
        or _quotient(finite, poles, name)
    )


def _linear(points: Points, poles: set[Fraction], name: str) -> str | None:
    if poles or not (line := _line(points)):
        return None
    start, slope = line
    if not slope:
        return str(start)
    scale = lcm(start.denominator, slope.denominator)
    if scale == 1:
        return _affine(start, slope, name)
    return f"({_affine(start * scale, slope * scale, name)})/{scale}"


def _reciprocal(points: Points, poles: set[Fraction], name: str) -> str | None:
    if not poles <= {0} or 0 in points:
        return None
    if not (line := _line({1 / x: y for x, y in points.items()})):
        return None
    start, slope = line
    if slope <= 0:
        return None
    below = name if slope.denominator == 1 else f"({slope.denominator}·{name})"
    term = f"{slope.numerator}/{below}"
    return f"{start}+{term}" if start else term


def _quotient(points: Points, poles: set[Fraction], name: str) -> str | None:
    """y = (a+bx)/(c+x) is linear in its unknowns: a + bx - cy = xy."""
    if len(points) < 4:
        return None
    (x0, y0), *others = points.items()
    (dx1, dy1, dxy1), (dx2, dy2, dxy2) = ((x - x0, y - y0, x * y - x0 * y0) for x, y in others[:2])
    if not (determinant := dx2 * dy1 - dx1 * dy2):
        return None
    b = (dxy2 * dy1 - dxy1 * dy2) / determinant
    c = (dx1 * dxy2 - dx2 * dxy1) / determinant
    a = y0 * (c + x0) - b * x0
    if not poles <= {-c} or min(points) <= -c <= max(points):
        return None
    if any(y * (c + x) != a + b * x for x, y in points.items()):
        return None
    scale = Fraction(lcm(a.denominator, b.denominator, c.denominator))
    if c + x0 < 0:  # so that the denominator is positive at the points
        scale = -scale
    if any(abs(number * scale) > MAX_COEFFICIENT for number in (a, b, c, 1)):
        return None
    above, below = _affine(a * scale, b * scale, name), _affine(c * scale, scale, name)
    return f"{_bracketed(above)}/{_bracketed(below)}"


def _line(points: Points) -> tuple[Fraction, Fraction] | None:
    """The value at 0 and the slope, if they are simple and all the points lie on that line."""
    (x0, y0), (x1, y1), *_ = points.items()
    slope = (y1 - y0) / (x1 - x0)
    start = y0 - slope * x0
    if any(abs(n) > MAX_COEFFICIENT for each in (start, slope) for n in each.as_integer_ratio()):
        return None
    if any(y != start + slope * x for x, y in points.items()):
        return None
    return start, slope


def _affine(constant: Fraction, factor: Fraction, name: str) -> str:
    if not factor:
        return str(constant)
    term = name if abs(factor) == 1 else f"{abs(factor)}·{name}"
    if not constant:
        return term if factor > 0 else f"-{term}"
    return f"{constant}+{term}" if factor > 0 else f"{constant}-{term}"


def _bracketed(text: str) -> str:
    return text if text.isdigit() or text.isidentifier() else f"({text})"
