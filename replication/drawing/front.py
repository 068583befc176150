"""What a plot of robustness against consistency shows, whatever it is drawn with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

from replication.analysis.bounds import consistency, robustness
from replication.drawing.labels import short

ALGORITHM_1 = "Algorithm 1: (5+α)/3, 1+1/α"
ACROSS, UP = "consistency (correct predictions)", "robustness (any predictions)"
BEST = "best point"
DOMINATED, UNBOUNDED = "hollow: off the Pareto front", "at the edge: unbounded"
MAX_LABELS = 6
"""With more points, only those on the Pareto front get a label."""
_LEADER_LENGTHS = range(11, 200, 6)
_MAX_TRIES = 16
_MARKER_RADIUS = 4
_DIRECTIONS = ((1, 1), (-1, -1), (1, -1), (-1, 1), (1, 0), (-1, 0), (0, 1), (0, -1))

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
    leader: Place
    """From the marker to the nearest corner or side of the label."""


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


def _along(spot: Place, leader: Place) -> list[_Rectangle]:
    """Cover a leader line with small squares, from where it leaves its own marker."""
    length = max(map(abs, leader))
    shares = (step / length for step in range(_MARKER_RADIUS + 2, int(length) - 1, 2))
    return [_Rectangle(spot[0] + s * leader[0], spot[1] + s * leader[1], 1, 1) for s in shares]


def _free_spots(
    spot: Place, text_size: Place, size: Place, taken: Sequence[_Rectangle]
) -> Iterator[tuple[Place, _Rectangle]]:
    """Yield each leader line at whose end the text fits, with its box. The shortest come first."""
    half_width, half_height = (length / 2 for length in text_size)
    for distance, (dx, dy) in product(_LEADER_LENGTHS, _DIRECTIONS):
        x, y = spot[0] + dx * (distance + half_width), spot[1] + dy * (distance + half_height)
        box = _Rectangle(x, y, half_width + 1, half_height + 1)
        fits_across = box.half_width <= x <= size[0] - box.half_width
        fits_up = box.half_height <= y <= size[1] - box.half_height
        if fits_across and fits_up and not any(map(box.overlaps, taken)):
            yield (dx * distance, dy * distance), box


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

        A spot whose leader line crosses nothing is preferred.
        `size` is that of the plot and `measure` gives that of a text, both in printer's points.
        """
        spots = {}
        for place in map(self.place, self.points):
            x, y = self.share(place)
            spots[place] = x * size[0], y * size[1]
        taken = [_Rectangle(*spot, _MARKER_RADIUS, _MARKER_RADIUS) for spot in spots.values()]
        for place, text in self._texts().items():
            spot = spots[place]
            free = list(islice(_free_spots(spot, measure(text), size, taken), _MAX_TRIES))
            if not free:
                continue
            clear = (
                (leader, box)
                for leader, box in free
                if not any(a.overlaps(b) for a, b in product(_along(spot, leader), taken))
            )
            leader, box = next(clear, free[0])
            taken += [box, *_along(spot, leader)]
            yield PlacedLabel(text, place, (box.x - spot[0], box.y - spot[1]), leader)

    def _texts(self) -> dict[Place, str]:
        """One for each place. Where several points meet, it names one and counts the others."""
        together: dict[Place, list[Point]] = {}
        for point in sorted(self.points, key=lambda p: (not p.is_best, not p.pareto)):
            if point.label and (point.pareto or len(self.points) <= MAX_LABELS):
                together.setdefault(self.place(point), []).append(point)
        texts = {}
        for place, (first, *others) in together.items():
            text = first.label
            if len(self.policies) > 1 and not text.startswith(first.policy):
                text = f"{first.policy} {text}"
            texts[place] = short(text, 40) + (f" and {len(others)} more" if others else "")
        return texts
