"""Guess a simple formula from exact points, by rational interpolation.

A form with k free numbers is fitted to k points. It is offered only if it also passes through at
least one more, and through all that there are.
"""

from collections.abc import Mapping
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from adversary.ratios.competitive import Value

MAX_COEFFICIENT = 100

Points = Mapping[Fraction, Fraction]


class _Quotient(NamedTuple):
    """(a + bx)/(c + dx), in whole numbers, with a positive denominator at the points."""

    a: int
    b: int
    c: int
    d: int

    def text(self, name: str) -> str:
        a, b, c, d = self
        if not b and not d:
            return str(Fraction(a, c))
        if not c:
            start, slope = Fraction(b, d), Fraction(a, d)
            below = name if slope.denominator == 1 else f"({slope.denominator}·{name})"
            return f"{start or ''}{slope.numerator:+}/{below}".removeprefix("+")
        above = _affine(a, b, name)
        return (
            above if (c, d) == (1, 0) else f"{_bracketed(above)}/{_bracketed(_affine(c, d, name))}"
        )


def formula(values: Mapping[Fraction, Value], name: str) -> str | None:
    """Fit (a+bx)/c or a+b/x to three points or more, or (a+bx)/(c+dx) to four or more.

    >>> formula({Fraction(x): Fraction(3 + x, 1 + x) for x in range(4)}, "x")
    '(3+x)/(1+x)'
    """
    points = {x: y for x, y in values.items() if isinstance(y, Fraction)}
    if len(points) < 3:
        return None
    fit = _interpolated(points, 2) or _interpolated(points, 3)
    if fit and len(points) < 4 and fit.c and fit.d:
        return None  # any three points lie on such a curve
    if not fit or any(fit.c + fit.d * pole for pole in values.keys() - points.keys()):
        return None
    return fit.text(name)


def _interpolated(points: Points, count: int) -> _Quotient | None:
    """The curve through the first two or three points, if it is simple and meets all of them."""
    import sympy

    x = sympy.Symbol("x")
    curve = sympy.rational_interpolate(list(points.items())[:count], 1, X=x)
    if curve.has(sympy.nan, sympy.zoo):
        return None
    sides = sympy.fraction(sympy.cancel(curve))
    exact = [Fraction(str(side.coeff(x, power))) for side in sides for power in (0, 1)]
    sign = 1 if exact[2] + exact[3] * min(points) > 0 else -1
    scale = sign * lcm(*(each.denominator for each in exact))
    a, b, c, d = fit = _Quotient(*(int(each * scale) for each in exact))
    fits = all(c + d * at > 0 and y * (c + d * at) == a + b * at for at, y in points.items())
    return fit if fits and max(map(abs, fit)) <= MAX_COEFFICIENT else None


def _affine(constant: int, factor: int, name: str) -> str:
    if not factor:
        return str(constant)
    term = name if abs(factor) == 1 else f"{abs(factor)}·{name}"
    if not constant:
        return term if factor > 0 else f"-{term}"
    return f"{constant}+{term}" if factor > 0 else f"{constant}-{term}"


def _bracketed(text: str) -> str:
    return text if text.isdigit() or text.isidentifier() else f"({text})"
