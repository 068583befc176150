"""The rules of `CornerGraph` once more, on machine words, for Numba. The tests compare the two.

A state's key has a word for each server, and a last one for the shared memory and `now`. Words
compare as `sort_key` does. Numba's cache sees no change in another file, so this one imports no
constant.
"""

from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba.extending import register_jitable

from adversary.ratios.cycles import Array
from replication.runtime.compiled import in_place

NONE = -1
"""No clock, no server, no `now` before r0, no end of the instance, or a step that fails."""
MAX_TICKS = 2**18 - 2
MAX_MEMORIES = 2**9
ROW_FIELDS = "holds memory timer timer_phase turn promise promise_phase within".split()
"""`timer` and `promise` are ticks, or `NONE`."""
ACTION, TICKS, WRONG, OWED, COST, FINAL, ORDER = range(7)
"""The columns of a label."""
BEYOND, WITHIN, TIMER, CAME_WITHIN = range(4)
"""The kinds of events. A request that came within has `CAME_WITHIN` added to its kind."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_Function = TypeVar("_Function")


def _helper(function: _Function) -> _Function:
    """Compiled code may call it too."""
    return cast(_Function, register_jitable(_nrt=False)(function))


class PackedRules(NamedTuple):
    """The steps are indexed by configuration, server, and kind of event."""

    after: Array
    """The next configuration, or `NONE` if the policy fails."""
    cost: Array
    started: Array
    """The servers and ticks of the timers that are set, in order, up to a `NONE`."""
    storage: Array
    neighbours: Array
    """Pairs of interchangeable servers; putting each in order, in turn, sorts the groups."""
    promise_ticks: int
    promises_bind: bool
    counted: bool
    allocated: bool
    max_timers_at_once: int


class Numbering(NamedTuple):
    """A hash table that numbers rows of words as they come. It never grows by itself."""

    rows: Array
    buckets: Array
    """0, or 32 bits of a row's hash and then 1 + its number. The length is a power of 2."""
    size: Array
    """One entry."""


class Scratch(NamedTuple):
    rows: Array
    """A record of `ROW_FIELDS` for each server."""
    key: Array
    label: Array


@in_place
def number(table: Numbering, row: Array) -> int:
    mixed = np.uint64(0)
    for column in range(len(row)):
        mixed = (mixed ^ np.uint64(row[column])) * _MIXER
        mixed ^= mixed >> np.uint64(29)
    tag, mask = np.int64(mixed * _MIXER >> np.uint64(32)), len(table.buckets) - 1
    place = tag & mask
    while table.buckets[place]:
        bucket = table.buckets[place]
        if bucket >> 32 & 0xFFFFFFFF == tag:
            known, column = (bucket & 0xFFFFFFFF) - 1, 0
            while column < len(row) and table.rows[known, column] == row[column]:
                column += 1
            if column == len(row):
                return known  # type: ignore[no-any-return]
        place = place + 1 & mask
    new: int = table.size[0]
    for column in range(len(row)):
        table.rows[new, column] = row[column]
    table.buckets[place], table.size[0] = tag << 32 | new + 1, new + 1
    return new


@in_place
def rehash(old: Array, new: Array) -> None:
    for bucket in old:
        if bucket:
            place = bucket >> 32 & len(new) - 1
            while new[place]:
                place = place + 1 & len(new) - 1
            new[place] = bucket


@_helper
def fields(word: Any) -> tuple[Any, ...]:
    """The `ROW_FIELDS` of a word. Phases are halved in it."""
    return (
        word >> 60,
        word >> 51 & 511,
        (word >> 33 & 0x3FFFF) - 1,
        2 * (word >> 28 & 31),
        word >> 24 & 15,
        (word >> 6 & 0x3FFFF) - 1,
        2 * (word >> 1 & 31),
        word & 1,
    )


def first_key(holds: list[bool], memories: list[int], shared: int) -> list[int]:
    return [*(h << 60 | m << 51 for h, m in zip(holds, memories, strict=True)), shared << 6]


@_helper
def shared_and_now(word: Any) -> tuple[Any, Any]:
    return word >> 6, (word & 63) - 1


@_helper
def slot_code(holds: Any, memory: Any, running: Any) -> Any:
    """A configuration's row has one for each server, and then the shared memory."""
    return 4 * memory + 2 * holds + running


@_helper
def _unpack(keys: Array, state: int, rows: Array) -> None:
    for server in range(len(rows)):
        row = rows[server]
        (
            row.holds, row.memory, row.timer, row.timer_phase, row.turn,
            row.promise, row.promise_phase, row.within,
        ) = fields(keys[state, server])  # fmt: skip


@_helper
def _react(
    rules: PackedRules, slots: Array, rows: Array, before: int, server: int, kind: int, now: int
) -> int:
    """Return the next configuration."""
    after: int = rules.after[before, server, kind]
    if after == NONE:
        return after
    turn = 0
    for other in range(len(rows)):
        row, code = rows[other], slots[after, other]
        if row.timer != NONE:
            turn = max(turn, row.turn)
        row.holds, row.memory = code >> 1 & 1, code >> 2
        if not code & 1:
            row.timer = NONE
    for index in range(len(rows)):
        other = rules.started[before, server, kind, index, 0]
        if other == NONE:
            break
        row = rows[other]
        row.timer = rules.started[before, server, kind, index, 1]
        row.timer_phase, row.turn = now, turn + 1 + index
    return after


@_helper
def _wait(
    rules: PackedRules, slots: Array, rows: Array, label: Array, configuration: int, now: int
) -> tuple[int, int]:
    """Return the configuration and `now` afterwards."""
    never = phase = 64
    for row in rows:
        if row.timer != NONE and row.timer_phase >= now:
            phase = min(phase, row.timer_phase)
        if row.promise != NONE and row.promise_phase >= now:
            phase = min(phase, row.promise_phase)
    if phase == never:
        label[TICKS] = 1
        for server in range(len(rows)):
            row = rows[server]
            label[COST] += row.holds * rules.storage[server]
            row.timer, row.promise = max(row.timer - 1, NONE), max(row.promise - 1, NONE)
        return configuration, -1
    if phase != now:
        return configuration, phase
    for _ in range(rules.max_timers_at_once + 2):
        due = NONE
        for server in range(len(rows)):
            row = rows[server]
            if row.timer == 0 and row.timer_phase == now:
                if due == NONE or row.turn < rows[due].turn:
                    due = server
        if due == NONE:
            for row in rows:
                if row.promise == 0 and row.promise_phase == now:
                    row.promise = NONE
            return configuration, now + 1
        label[COST] += rules.cost[configuration, due, TIMER]
        configuration = _react(rules, slots, rows, configuration, due, TIMER, now)
        if configuration == NONE:
            break
    return NONE, now


@_helper
def _rank(phases: int, phase: int) -> int:
    """`phases` has the bit 1 + p for each phase p."""
    earlier, count = phases & (1 << phase + 1) - 1, 0
    while earlier:
        earlier, count = earlier & earlier - 1, count + 1
    return count


@_helper
def _pack(rows: Array, shared: int, now: int, neighbours: Array, key: Array, label: Array) -> None:
    """`tidy`, and then `canonical`."""
    phases = 1 << now + 1
    for row in rows:
        if row.timer != NONE:
            phases |= 1 << row.timer_phase + 1
        if row.promise != NONE:
            phases |= 1 << row.promise_phase + 1
    for server in range(len(rows)):
        row = rows[server]
        word = row.holds << 60 | row.memory << 51
        if row.timer != NONE:
            word |= row.timer + 1 << 33 | _rank(phases, row.timer_phase) << 28
            for other in rows:
                sooner = (other.timer - row.timer << 8) + other.timer_phase - row.timer_phase
                word += (other.timer != NONE and (sooner << 32) + other.turn < row.turn) << 24
        if row.promise != NONE:
            word |= row.promise + 1 << 6 | _rank(phases, row.promise_phase) << 1 | row.within
            label[OWED] += row.within
        key[server], label[ORDER + server] = word, server
    key[len(rows)] = shared << 6 | 2 * _rank(phases, now) + 1
    for pair in range(len(neighbours)):
        low, high = neighbours[pair, 0], neighbours[pair, 1]
        if key[low] > key[high]:
            key[low], key[high] = key[high], key[low]
            label[ORDER + low], label[ORDER + high] = label[ORDER + high], label[ORDER + low]


@in_place
def expand(
    rules: PackedRules, configurations: Numbering, states: Numbering, labels: Numbering,
    scratch: Scratch, start: int, stop: int,
    first: Array, target: Array, label_of: Array, found_by: Array,
) -> int:  # fmt: skip
    """List the moves of the states from `start`. Return `stop`, or a state at which one fails."""
    rows, key, label, slots = scratch.rows, scratch.key, scratch.label, configurations.rows
    servers, move, known = len(rows), first[start], configurations.size[0]
    for state in range(start, stop):
        _unpack(states.rows, state, rows)
        key[servers], instant = shared_and_now(states.rows[state, servers])
        missed = 0
        for server in range(servers):
            row = rows[server]
            key[server] = slot_code(row.holds, row.memory, row.timer != NONE)
            missed += row.promise == 0 and row.promise_phase == instant and row.within == 1
        before = number(configurations, key)
        if before >= known:
            return state
        for action in range(2 if instant == NONE else 2 * servers + 1):
            server, kind, now = action >> 1, action & 1, max(instant, 0)
            wrong = missed
            if server < servers:
                _, _, _, _, _, promise, _, within = fields(states.rows[state, server])
                wrong = 1 if rules.promises_bind and promise != NONE and not within else 0
            if wrong and not rules.counted:
                continue
            _unpack(states.rows, state, rows)
            label[ACTION], label[WRONG] = action, wrong
            label[TICKS] = label[OWED] = label[COST] = 0
            if server == servers:
                after, now = _wait(rules, slots, rows, label, before, now)
            else:
                row = rows[server]
                event = kind if row.promise == NONE else kind + CAME_WITHIN
                after = _react(rules, slots, rows, before, server, event, now)
                label[COST] = rules.cost[before, server, event]
                row.promise, row.promise_phase = rules.promise_ticks, now
                row.within = kind if rules.promises_bind else 0
            if after == NONE:
                return state
            _pack(rows, slots[after, servers], now, rules.neighbours, key, label)
            label[FINAL] = label[COST]
            for other in range(servers if rules.allocated else 0):
                if other != server and rows[other].timer != NONE:
                    label[FINAL] += rules.storage[other] * rows[other].timer
            if server == servers or (label[OWED] and not rules.counted):
                label[FINAL] = NONE
            new = states.size[0]
            target[move], label_of[move] = number(states, key), number(labels, label)
            if target[move] == new:
                found_by[new] = move
            move += 1
        first[state + 1] = move
    return stop
