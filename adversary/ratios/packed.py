"""The compiled explorer: the graph of `exploring`, number for number, with its states packed."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from adversary.models.corner_states import Corner, Countdown, Promise, ServerState
from adversary.models.corners import CornerGraph
from adversary.ratios import stepping
from adversary.ratios.exploring import Explored, Labels, too_many
from adversary.ratios.stepping import NONE, Numbering, PackedMoves, PackedRules, Scratch
from adversary.ratios.weighted import Array
from adversary.tables.table import Configuration
from replication.events import MAX_TIMERS_AT_ONCE, EventKind, Predictions
from replication.runtime.compiled import compiled
from replication.runtime.progress import progress

BATCH = 1 << 14
"""States for one call of compiled code, which no signal interrupts."""
_KINDS = {
    (EventKind.BEYOND, False): stepping.BEYOND,
    (EventKind.WITHIN, False): stepping.WITHIN,
    (EventKind.TIMER, False): stepping.TIMER,
    (EventKind.BEYOND, True): stepping.BEYOND + stepping.CAME_WITHIN,
    (EventKind.WITHIN, True): stepping.WITHIN + stepping.CAME_WITHIN,
}


class Packed(Sequence[Corner]):
    """States, unpacked as they are asked for."""

    def __init__(self, keys: Array, memories: list[str], shared: list[str]) -> None:
        self._keys, self._memories, self._shared = keys, memories, shared
        self._row = cache(self._unpacked)

    def __reduce__(self) -> tuple[Any, ...]:
        return Packed, (self._keys, self._memories, self._shared)

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, state: Any) -> Any:
        *words, last = self._keys[state].tolist()
        shared, now = stepping.shared_and_now(last)
        rows = tuple(map(self._row, words))
        return Corner(rows, self._shared[shared], None if now == NONE else now)

    def _unpacked(self, word: int) -> ServerState:
        holds, memory, *clocks = stepping.fields(word)
        timer, promise = Countdown(*clocks[:3]), Promise(*clocks[3:])
        return ServerState(
            bool(holds),
            self._memories[memory],
            None if timer.ticks == NONE else timer,
            None if promise.ticks == NONE else promise,
        )


class _Tables(NamedTuple):
    rules: PackedRules
    configurations: Numbering
    start: list[int]
    memories: list[str]
    shared: list[str]


def fits(space: CornerGraph) -> bool:
    """Whether a row fits a word."""
    longest = int(max(space.table.durations, default=0) / space.tick)
    memories = {slot.memory for each in space.table.rows for slot in each.before.servers}
    ticks = max(longest, space.promise_ticks or 0)
    return ticks <= stepping.MAX_TICKS and len(memories) <= stepping.MAX_MEMORIES


def explore_packed(space: CornerGraph, limit: int, *, allocated: bool = False) -> Explored:
    servers = len(space.storage)
    rules, configurations, start, *names = _tabulated(space, allocated)
    states, labels = _numbering([start]), _numbering(np.empty((0, stepping.ORDER + servers)))
    rows = np.zeros(servers, np.dtype([(f, np.int64) for f in stepping.ROW_FIELDS], align=True))
    scratch = Scratch(rows, *(np.zeros(t.rows.shape[1], np.int64) for t in (states, labels)))
    first, target, label, found_by = (np.full(1, value, np.int32) for value in (0, 0, 0, NONE))
    done, expand = 0, compiled(stepping.expand)
    with progress("states") as show:
        while done < states.size[0]:
            stop = min(int(states.size[0]), done + BATCH)
            most = (stop - done) * (2 * servers + 1)
            states, labels = _with_room(states, most), _with_room(labels, most)
            first, found_by = _grown(first, stop + 1), _grown(found_by, len(states.rows))
            target, label = (_grown(column, first[done] + most) for column in (target, label))
            moves = PackedMoves(first, target, label, found_by)
            done = expand(rules, configurations, states, labels, scratch, moves, done, stop)
            if states.size[0] > limit:
                raise too_many(limit)
            if done < stop:
                list(space.moves(Packed(states.rows, *names)[done]))  # raises the policy's error
                raise AssertionError("the compiled explorer fails where the plain one does not")
            show(done)
    return Explored(
        Packed(states.rows[:done], *names),
        found_by[:done],
        first[: done + 1],
        target[: first[done]],
        label[: first[done]],
        Labels.of(labels.rows[: labels.size[0]].copy()),
        scale=1,
    )


def _tabulated(space: CornerGraph, allocated: bool) -> _Tables:
    table, servers = space.table, len(space.storage)
    known = list(dict.fromkeys(situation.before for situation in table.rows))
    place = {configuration: index for index, configuration in enumerate(known)}
    memories = sorted({slot.memory for each in known for slot in each.servers})
    shared = sorted({each.shared for each in known})
    memory_code, shared_code = ({n: i for i, n in enumerate(names)} for names in (memories, shared))

    def codes(configuration: Configuration) -> list[int]:
        slots = ((s.holds, memory_code[s.memory], s.running) for s in configuration.servers)
        return [*(stepping.slot_code(*slot) for slot in slots), shared_code[configuration.shared]]

    shape = len(known), servers, len(_KINDS)
    after, cost = np.full(shape, NONE, np.int64), np.zeros(shape, np.int64)
    started = np.full((*shape, servers, 2), NONE, np.int32)
    ticks = {duration: int(duration / space.tick) for duration in table.durations}
    for (before, event, came_within), outcomes in table.rows.items():
        if isinstance(outcomes, tuple):
            [(_, effect)] = outcomes
            step = place[before], event.server, _KINDS[event.kind, came_within]
            after[step], cost[step] = place[effect.after], effect.transfers * space.transfer
            for index, (server, duration) in enumerate(effect.timers):
                started[step][index] = server, ticks[duration]
    if not table.reads_came_within:
        for column in (after, cost, started):
            column[:, :, stepping.CAME_WITHIN :] = column[:, :, : stepping.TIMER]
    bubble_sort = [
        pair for group in space.groups for end in range(len(group), 1, -1)
        for pair in pairwise(group[:end])
    ]  # fmt: skip
    rules = PackedRules(
        after,
        cost,
        started,
        np.array(space.storage, np.int64),
        np.array(bubble_sort, np.int64).reshape(-1, 2),
        NONE if space.promise_ticks is None else space.promise_ticks,
        space.promises_bind,
        space.predictions == Predictions.COUNTED,
        allocated,
        MAX_TIMERS_AT_ONCE,
    )
    start = [stepping.idle_word(s.holds, memory_code[s.memory]) for s in table.start.servers]
    start.append(stepping.last_word(shared_code[table.start.shared], NONE))
    return _Tables(rules, _numbering(list(map(codes, known))), start, memories, shared)


def _numbering(distinct: Any) -> Numbering:
    """With room for one more."""
    rows = np.array(distinct, np.int64)
    table = Numbering(rows[:0], np.zeros(1, np.int64), np.zeros(1, np.int64))
    table = _with_room(table, len(rows) + 1)
    compiled(stepping.number_all)(table, rows)
    return table


def _with_room(table: Numbering, more: int) -> Numbering:
    needed, buckets = int(table.size[0]) + more, table.buckets
    if 3 * needed > 2 * len(buckets):
        buckets = np.zeros(1 << (3 * needed // 2).bit_length(), np.int64)
        compiled(stepping.rehash)(table.buckets, buckets)
    return Numbering(_grown(table.rows, needed), buckets, table.size)


def _grown(array: Array, length: int) -> Array:
    """The part that is never written takes no memory."""
    if length <= len(array):
        return array
    larger = np.empty((2 * length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
