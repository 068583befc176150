"""From a model to the finitely many inequalities that a piecewise linear potential must meet.

The potential is affine on each cell. A cell is a location with the answers to some questions about
its times: first the model's own cuts, and then the potential's, which form a decision tree. A move
between given cells is a zone, on which the potential and both costs are affine. So it is enough to
look at that zone's vertices and rays.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from adversary.models.real_time.moves import (
    Cut,
    Placed,
    Stretch,
    TickedRule,
    TimedModel,
    TimedMove,
)
from adversary.models.real_time.zones import ZERO, Instant, Length, Precedence, Zone
from adversary.tables.graphs import reachable
from replication.errors import InputError


class PotentialCell(NamedTuple):
    location: Hashable
    size: int
    """The number of its times."""
    answers: str = ""

    def name(self) -> str:
        return f"{self.location!r} | {self.answers}"


class CellPoint(NamedTuple):
    """A point or a direction in the named cell: how far each other time is after the first."""

    cell: str
    offsets: tuple[Length, ...]


class Requirement(NamedTuple):
    """The potential must fall by at least online - ratio·offline. On a ray it has no constants."""

    before: tuple[CellPoint, ...]
    after: tuple[CellPoint, ...]
    online: Length
    offline: Length
    is_ray: bool


class Expansion(NamedTuple):
    """One move from one cell: the cells that it touches, and what it requires."""

    cells: dict[PotentialCell, str]
    requirements: list[Requirement]


class CellComplex:
    """A model whose locations are divided into cells. `cuts` has a cut for the name of a cell."""

    def __init__(self, model: TimedModel, rule: TickedRule, cuts: Mapping[str, Cut]) -> None:
        self.rule, self.cuts = rule, dict(cuts)
        self._starts = list(model.starts())
        self._moves = cache(lambda location: list(dict.fromkeys(model.moves(location))))
        self._first_cuts, self._name = cache(model.first_cuts), cache(PotentialCell.name)
        self._corners, self._zone = cache(_corners), cache(self._zone_of)

    def requirements(self) -> Iterator[Requirement]:
        """Yield those of every move from every cell that can be reached. None is the start."""
        touched: dict[PotentialCell | None, list[PotentialCell]] = {}
        for cell in reachable([None], touched.pop):
            touched[cell] = []
            for move in self._moves(cell.location) if cell else self._starts:
                expansion = self.expand(move, cell)
                touched[cell] += expansion.cells
                yield from expansion.requirements

    def expand(self, move: TimedMove, cell: PotentialCell | None) -> Expansion:
        expansion, own = Expansion({}, []), [cell] if cell else []
        zone: Zone | None = (self._zone(cell) if cell else Zone()).widened(move.variables)
        for guard in move.guards:
            zone = zone.where(guard) if zone else None
        parts, cases = (*move.before, *move.after), [(zone, own)] if zone else []
        for part in parts[len(own) :]:
            cases = [
                (piece, [*cells, reached])
                for whole, cells in cases
                for piece, reached in self._divided(whole, part)
            ]
        for piece, cells in cases:
            names = [self._name(each) for each in cells]
            expansion.cells.update(zip(cells, names, strict=True))
            for point, is_ray in self._corners(piece):
                expansion.requirements.append(_requirement(move, parts, names, point, is_ray))
        return expansion

    def cut_of(self, cell: PotentialCell) -> Cut | None:
        """Return the cut that divides the cell further, if there is one."""
        first = self._first_cuts(cell.location, cell.size)
        if len(cell.answers) < len(first):
            return first[len(cell.answers)]
        return self.cuts.get(self._name(cell))

    def _question(self, cell: PotentialCell, times: Sequence[Instant]) -> Precedence | None:
        if (cut := self.cut_of(cell)) is None:
            return None
        if max(cut.earlier, cut.later) >= cell.size:
            raise InputError(f"the cut of {self._name(cell)} names a time that it does not have")
        return Precedence(times[cut.later], times[cut.earlier].plus(self.rule.in_ticks(cut.length)))

    def _divided(self, zone: Zone, part: Placed) -> Iterator[tuple[Zone, PotentialCell]]:
        waiting = [(zone, PotentialCell(part.location, len(part.times)))]
        for whole, cell in waiting:
            if (order := self._question(cell, part.times)) is None:
                yield whole, cell
                continue
            for side, answer in (order, "y"), (order.negated(), "n"):
                if piece := whole.where(side):
                    waiting.append((piece, cell._replace(answers=cell.answers + answer)))

    def _zone_of(self, cell: PotentialCell) -> Zone:
        zone, times = Zone().widened(cell.size), tuple(map(Instant, range(cell.size)))
        for asked, answer in enumerate(cell.answers):
            order = self._question(cell._replace(answers=cell.answers[:asked]), times)
            narrower = order and zone.where(order if answer == "y" else order.negated())
            assert narrower, "a cell that a move reaches is not empty"
            zone = narrower
        return zone


def _corners(zone: Zone) -> list[tuple[tuple[Length, ...], bool]]:
    """Return the vertices and the rays, each with whether it is a ray."""
    vertices = sorted(zone.vertices())
    assert vertices, "each variable has a limit on one side, so a zone has a vertex"
    return [(point, False) for point in vertices] + [(ray, True) for ray in zone.rays()]


def _requirement(
    move: TimedMove,
    parts: Sequence[Placed],
    cells: Sequence[str],
    point: tuple[Length, ...],
    is_ray: bool,
) -> Requirement:
    def between(start: Instant, end: Instant) -> Length:
        early, late = point[start.variable], point[end.variable]
        low, high = late[0] - early[0], late[1] - early[1]
        if is_ray:
            return low, high
        return low + end.offset[0] - start.offset[0], high + end.offset[1] - start.offset[1]

    def total(stretches: Sequence[Stretch]) -> Length:
        lows, highs = zip(ZERO, *[between(*stretch) for stretch in stretches], strict=True)
        return sum(lows), sum(highs)

    positions = [
        CellPoint(cell, tuple([between(times[0], time) for time in times[1:]]))
        for cell, (_, times) in zip(cells, parts, strict=True)
    ]
    before, after = positions[: len(move.before)], positions[len(move.before) :]
    return Requirement(tuple(before), tuple(after), total(move.online), total(move.offline), is_ray)
