"""What a plot of robustness against consistency shows, whatever it is drawn with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

from replication.bounds import consistency, robustness
from replication.drawing.scene import short

ALGORITHM_1 = "Algorithm 1: (5+α)/3, 1+1/α"
ACROSS, UP = "consistency (correct predictions)", "robustness (any predictions)"
DOMINATED, UNBOUNDED, BEST = "hollow: off the Pareto front", "at the edge: unbounded", "best"
MAX_LABELS = 16
"""With more points, only those on the Pareto front get a label."""
NEAR = 7
"""In printer's points. A label that is further from its marker gets a line to it."""
_MARKER_RADIUS = 4
_DIRECTIONS = ((1, 0), (1, 1), (1, -1), (-1, 0), (-1, 1), (-1, -1), (0, 1), (0, -1))

Place = tuple[float, float]


class Point(NamedTuple):
    """A policy at one setting. A ratio is a number, or "unbounded"."""

    label: str
    consistency: Fraction | str
    robustness: Fraction | str
    policy: str = ""
    pareto: bool = True
    is_best: bool = False

    @property
    def is_unbounded(self) -> bool:
        return isinstance(self.consistency, str) or isinstance(self.robustness, str)


class PlacedLabel(NamedTuple):
    text: str
    place: Place
    offset: Place
    """From the marker to the label's centre, in printer's points."""
    is_far: bool


class _Rectangle(NamedTuple):
    x: float
    y: float
    half_width: float
    half_height: float

    def overlaps(self, other: "_Rectangle") -> bool:
        return (
            abs(self.x - other.x) < self.half_width + other.half_width
            and abs(self.y - other.y) < self.half_height + other.half_height
        )


@dataclass(frozen=True)
class TradeoffChart:
    """Points, beside lower bounds on the consistency and a limit on the robustness."""

    points: Sequence[Point]
    lower_bounds: Mapping[str, Fraction]
    heading: str = ""
    with_algorithm_1: bool = True
    robustness_limit: Fraction | None = None

    @cached_property
    def across(self) -> Place:
        """The ends of the axis of consistency."""
        values = [float(p.consistency) for p in self.points if not isinstance(p.consistency, str)]
        return min([1.5, *values]) - 0.05, 1.045 * max([2, *values])

    @cached_property
    def up(self) -> Place:
        """The ends of the axis of robustness."""
        values = [float(p.robustness) for p in self.points if not isinstance(p.robustness, str)]
        return min([2, *values]) - 0.5, 1.15 * max([6, *values])

    @property
    def policies(self) -> list[str]:
        return list(dict.fromkeys(point.policy for point in self.points))

    @property
    def visible_limit(self) -> float | None:
        """The limit on the robustness, unless it lies outside the plot."""
        limit, (bottom, top) = self.robustness_limit, self.up
        return float(limit) if limit is not None and bottom < limit < top else None

    def algorithm_1(self) -> list[Place]:
        """Its curve, from the top edge of the plot to α = 1, in even steps of robustness."""
        most = Fraction(self.up[1]) - 1
        alphas = [1 / (1 + (most - 1) * Fraction(step, 60) ** 2) for step in range(60, -1, -1)]
        return [(float(consistency(alpha)), float(robustness(alpha))) for alpha in alphas]

    def place(self, point: Point) -> Place:
        """An unbounded ratio stands at the edge."""
        x = self.across[1] if isinstance(point.consistency, str) else float(point.consistency)
        y = self.up[1] if isinstance(point.robustness, str) else float(point.robustness)
        return x, y

    def share(self, place: Place) -> Place:
        """How far along each axis a place is, from 0 to 1."""
        (left, right), (bottom, top) = self.across, self.up
        return (place[0] - left) / (right - left), (place[1] - bottom) / (top - bottom)

    def labels(self, size: Place, measure: Callable[[str], Place]) -> Iterator[PlacedLabel]:
        """Put each label on the nearest free spot, greedily. One that finds none is left out.

        `size` is that of the plot and `measure` gives that of a text, both in printer's points.
        """
        spots = {}
        for place in map(self.place, self.points):
            x, y = self.share(place)
            spots[place] = x * size[0], y * size[1]
        taken = [_Rectangle(*spot, _MARKER_RADIUS, _MARKER_RADIUS) for spot in spots.values()]
        for place, text in self._texts().items():
            half_width, half_height = (length / 2 for length in measure(text))
            for distance, (dx, dy) in product(range(NEAR, 200, 6), _DIRECTIONS):
                offset = dx * (distance + half_width), dy * (distance + half_height)
                x, y = spots[place][0] + offset[0], spots[place][1] + offset[1]
                box = _Rectangle(x, y, half_width + 1, half_height + 1)
                fits_across = box.half_width <= x <= size[0] - box.half_width
                fits_up = box.half_height <= y <= size[1] - box.half_height
                if fits_across and fits_up and not any(map(box.overlaps, taken)):
                    taken.append(box)
                    yield PlacedLabel(text, place, offset, is_far=distance > NEAR)
                    break

    def _texts(self) -> dict[Place, str]:
        """One for each place. Where several points meet, it names one and counts the others."""
        together: dict[Place, list[Point]] = {}
        for point in sorted(self.points, key=lambda p: (not p.is_best, not p.pareto)):
            if point.label and (point.pareto or len(self.points) <= MAX_LABELS):
                together.setdefault(self.place(point), []).append(point)
        texts = {}
        for place, (first, *others) in together.items():
            text = first.label
            if any(other.policy != first.policy for other in others):
                text = f"{first.policy} {text}"
            texts[place] = short(text, 40) + (f" and {len(others)} more" if others else "")
        return texts
