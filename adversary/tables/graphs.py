"""Breadth-first search, for every part of the project that asks what can be reached."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from replication.runtime.deadline import seconds_left

Vertex = TypeVar("Vertex", bound=Hashable)


def reachable(
    starts: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> Iterator[Vertex]:
    """Yield each vertex once, in the order of discovery, before asking for its successors.

    >>> list(reachable([1], lambda n: [2 * n % 7]))
    [1, 2, 4]
    """
    waiting = list(dict.fromkeys(starts))
    seen = set(waiting)
    for vertex in waiting:
        seconds_left()
        yield vertex
        for successor in successors(vertex):
            if successor not in seen:
                seen.add(successor)
                waiting.append(successor)
