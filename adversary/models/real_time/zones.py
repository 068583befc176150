"""Zones: sets of times that bounds on their differences describe.

These are Dill's difference-bound matrices, with bounds that are affine in the parameter. Each
comparison of two bounds must come out the same on the whole interval, or it raises `Undecided`.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import NamedTuple

Length = tuple[int, int]
"""A length of time in ticks, at the low and at the high end of the interval."""
ZERO: Length = (0, 0)
_Limit = tuple[int, int, bool]
"""A length, and whether a difference may reach it."""


class Undecided(Exception):
    """Two lengths cross inside the interval, at this share of the way from its low end."""

    def __init__(self, share: Fraction) -> None:
        self.share = share


def compare(one: Length | _Limit, other: Length | _Limit) -> int:
    """Return a number with the sign that `one` - `other` has throughout the interval."""
    low, high = one[0] - other[0], one[1] - other[1]
    if low * high < 0:
        raise Undecided(Fraction(low, low - high))
    return low + high


class Instant(NamedTuple):
    """The time that is `offset` after a variable."""

    variable: int
    offset: Length = ZERO

    def plus(self, length: Length) -> "Instant":
        return Instant(self.variable, (self.offset[0] + length[0], self.offset[1] + length[1]))


class Precedence(NamedTuple):
    """The condition `first` ≤ `second`, or `first` < `second` if it is strict."""

    first: Instant
    second: Instant
    strict: bool = False

    def negated(self) -> "Precedence":
        return Precedence(self.second, self.first, not self.strict)


class Zone(NamedTuple):
    """`limits[i][j]` is the tightest limit on variable i less variable j, or None. Never empty."""

    limits: tuple[tuple[_Limit | None, ...], ...] = ()

    def widened(self, size: int) -> "Zone":
        """Add free variables, up to this many in all."""
        old = len(self.limits)
        rows = [row + (None,) * (size - old) for row in self.limits]
        for new in range(old, size):
            rows.append(tuple((0, 0, True) if each == new else None for each in range(size)))
        return Zone(tuple(rows))

    def where(self, order: Precedence) -> "Zone | None":
        """Return the part in which the condition holds, or None if there is none."""
        (first, early), (second, late), strict = order
        limit, limits = (late[0] - early[0], late[1] - early[1], not strict), self.limits
        if not _is_tighter(limit, limits[first][second]):
            return self
        if _is_tighter(_chained(limit, limits[second][first]), (0, 0, True)):
            return None
        rows = []
        for row in limits:
            to_second = _chained(row[first], limit)
            paths = (_chained(to_second, onward) for onward in limits[second])
            pairs = zip(paths, row, strict=True)
            rows.append(tuple([new if _is_tighter(new, old) else old for new, old in pairs]))
        return Zone(tuple(rows))

    def vertices(self) -> set[tuple[Length, ...]]:
        """Return points of the closure that include all its vertices. Variable 0 is at 0.

        At a vertex the tight limits connect all the variables. So in some order, each is at an
        end of the range that the ones before it leave.
        """
        size = len(self.limits)
        points: set[tuple[Length | None, ...]] = {(ZERO,) + (None,) * (size - 1)}
        for _ in range(size - 1):
            points = {
                (*point[:free], end, *point[free + 1 :])
                for point, free in product(points, range(size))
                if point[free] is None
                for end in self._ends(point, free)
            }
        return points  # type: ignore[return-value]  # no None is left

    def _ends(self, point: tuple[Length | None, ...], free: int) -> list[Length]:
        least = most = None
        for fixed, time in enumerate(point):
            if time is None:
                continue
            if limit := self.limits[free][fixed]:
                end = (time[0] + limit[0], time[1] + limit[1])
                most = end if most is None or compare(end, most) < 0 else most
            if limit := self.limits[fixed][free]:
                end = (time[0] - limit[0], time[1] - limit[1])
                least = end if least is None or compare(end, least) > 0 else least
        return [end for end in (least, most) if end is not None]

    def rays(self) -> Iterator[tuple[Length, ...]]:
        """Yield directions that span all in which the zone is unbounded.

        In each, some of the variables grow alike, and nothing ties them to the others.
        """
        size = len(self.limits)
        tied = [(i, j) for i, j in product(range(size), repeat=2) if self.limits[i][j]]
        for grows in product((0, 1), repeat=size):
            if 0 < sum(grows) < size and all(grows[i] <= grows[j] for i, j in tied):
                yield tuple((step, step) for step in grows)


def _chained(one: _Limit | None, other: _Limit | None) -> _Limit | None:
    if one is None or other is None:
        return None
    return one[0] + other[0], one[1] + other[1], one[2] and other[2]


def _is_tighter(one: _Limit | None, other: _Limit | None) -> bool:
    if one is None or other is None:
        return one is not None
    sign = compare(one, other)
    return sign < 0 if sign else one[2] < other[2]
