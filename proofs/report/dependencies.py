"""Which claim rests on which, laid out in columns. What rests on a claim lies to its left."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from textwrap import wrap
from typing import NamedTuple

from adversary.tables.graphs import reachable
from proofs.rules.claim import Claim

WIDTH, GAP, LINE, _LETTERS = 150, 44, 14, 22
_SPACE, _SWEEPS = 8, 6


class Box(NamedTuple):
    claim: Claim
    x: int
    y: float
    height: int
    lines: list[str]
    """Its id, and then its source."""
    edges: dict[str, str]
    """By the id of each claim that it rests on: an SVG path."""


class DependencyGraph(NamedTuple):
    boxes: list[Box]
    width: int
    height: float


@dataclass(eq=False)
class _Node:
    """A claim, or the place where an edge crosses a column."""

    column: int
    lines: list[str] = field(default_factory=list)
    neighbours: list["_Node"] = field(default_factory=list)
    y: float = 0

    @property
    def height(self) -> int:
        return LINE * len(self.lines) + 10 if self.lines else 0


def graph(tops: Iterable[Claim]) -> DependencyGraph:
    """Of these claims and all that they rest on. An edge that others imply is left out."""
    claims = list(dict.fromkeys(c for top in tops for c in (top, *top.grounds)))
    grounds = {claim: claim.grounds for claim in claims}
    direct = {
        claim: [used for used in claim.uses if not any(used in grounds[u] for u in claim.uses)]
        for claim in claims
    }
    nodes = {claim: _Node(0, [*wrap(claim.id, _LETTERS), claim.source]) for claim in claims}
    for claim in sorted(claims, key=lambda claim: -len(grounds[claim])):
        for used in claim.uses:
            nodes[used].column = max(nodes[used].column, nodes[claim].column + 1)
    routes = {}
    crossings: dict[tuple[Claim, int], _Node] = {}  # shared by the edges that lead to one claim
    for claim in claims:
        for used in direct[claim]:
            between = (
                crossings.setdefault((used, column), _Node(column))
                for column in range(nodes[claim].column + 1, nodes[used].column)
            )
            routes[claim, used] = route = [nodes[claim], *between, nodes[used]]
            for left, right in pairwise(route):
                if right not in left.neighbours:
                    left.neighbours.append(right)
                    right.neighbours.append(left)
    height = -_SPACE / 2
    for part in _parts(nodes.values()):
        height = _arrange(part, height + _SPACE)
    boxes = [
        Box(
            claim,
            _left(node),
            round(node.y - node.height / 2, 1),
            node.height,
            node.lines,
            {used.id: _path(routes[claim, used]) for used in direct[claim]},
        )
        for claim, node in nodes.items()
    ]
    return DependencyGraph(
        boxes, max((box.x + WIDTH + 2 for box in boxes), default=0), round(height + 4)
    )


def _parts(nodes: Iterable[_Node]) -> Iterable[list[_Node]]:
    seen: set[_Node] = set()
    for first in nodes:
        if first not in seen:
            part = list(reachable([first], lambda node: node.neighbours))
            seen.update(part)
            yield part


def _arrange(nodes: list[_Node], top: float) -> float:
    """Sort each column by where its neighbours are, and centre it. Returns the bottom."""
    columns = defaultdict(list)
    for node in nodes:
        columns[node.column].append(node)
    heights = {n: sum(node.height + _SPACE for node in column) for n, column in columns.items()}
    for sweep in range(_SWEEPS + 1):
        for number in sorted(columns, reverse=sweep % 2 == 1):
            if sweep:
                columns[number].sort(key=lambda n: fmean([o.y for o in n.neighbours] or [n.y]))
            y = top + (max(heights.values()) - heights[number]) / 2
            for node in columns[number]:
                node.y, y = y + node.height / 2, y + node.height + _SPACE
    return top + max(heights.values())


def _left(node: _Node) -> int:
    return 2 + node.column * (WIDTH + GAP)


def _path(route: list[_Node]) -> str:
    path = f"M{_left(route[0]) + WIDTH} {route[0].y:g}"
    for left, right in pairwise(route):
        middle = _left(right) - GAP // 2
        path += f"H{_left(left) + WIDTH}C{middle} {left.y:g} "
        path += f"{middle} {right.y:g} {_left(right)} {right.y:g}"
    return path
