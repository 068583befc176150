"""The rules of `CornerGraph` once more, on machine words, for Numba. The tests compare the two.

A state's key has a word for each server, and a last one for the shared memory and `now_phase`.
Words compare as `sort_key` does. Numba's cache sees no change in another file, so this one imports
no constant.
"""

from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from adversary.ratios.weighted import Array

NONE = -1
"""No clock, no server, no `now` before r0, no end of the instance, or a step that fails."""
ROW_FIELDS = "holds memory timer timer_phase turn promise promise_phase within".split()
"""`timer` and `promise` are ticks, or `NONE`."""
ACTION, TICKS, WRONG, OWED, COST, FINAL, ORDER = range(7)
"""The columns of a label."""
BEYOND, WITHIN, TIMER, CAME_WITHIN = range(4)
"""The kinds of events. A request that came within has `CAME_WITHIN` added to its kind."""

# Where each field of a server's word begins. It holds ticks plus 1, and phases halved.
_PROMISE_PHASE_AT, _PROMISE_AT = 1, 6
_TURN_AT, _TIMER_PHASE_AT, _TIMER_AT = 24, 28, 33
_MEMORY_AT, _HOLDS_AT = 51, 60
_TURN_MASK, _PHASE_MASK, _MEMORY_MASK, _TICKS_MASK = 2**4 - 1, 2**5 - 1, 2**9 - 1, 2**18 - 1
# The last word holds `now` plus 1 below the shared memory.
_SHARED_AT, _NOW_MASK = 6, 2**6 - 1
MAX_TICKS, MAX_MEMORIES = _TICKS_MASK - 1, _MEMORY_MASK + 1

_NO_PHASE = 64
_LOW_HALF = 2**32 - 1
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_Function = TypeVar("_Function")


def _helper(function: _Function, **options: object) -> _Function:
    """Let compiled code call it too."""
    return cast(_Function, register_jitable(forceinline=True, **options)(function))


@partial(_helper, locals={"address": numba.types.voidptr})
def _borrowed(array: Array) -> Any:
    """Return a view of a contiguous array that the caller keeps alive.

    Numba counts no references to such a view, which makes `expand` three times as fast.
    """
    address = array.ctypes.data
    return numba.carray(address, array.shape, array.dtype)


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
    """A hash table with linear probing that numbers rows of words. It never grows by itself."""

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


class PackedMoves(NamedTuple):
    """The arrays of `Explored` that `expand` fills."""

    first: Array
    target: Array
    label: Array
    found_by: Array


@_helper
def _borrowed_rules(rules: PackedRules) -> PackedRules:
    after, cost, started = _borrowed(rules.after), _borrowed(rules.cost), _borrowed(rules.started)
    storage, neighbours, settings = _borrowed(rules.storage), _borrowed(rules.neighbours), rules[5:]
    return PackedRules(after, cost, started, storage, neighbours, *settings)


@_helper
def _borrowed_numbering(table: Numbering) -> Numbering:
    return Numbering(_borrowed(table.rows), _borrowed(table.buckets), _borrowed(table.size))


@_helper
def _number(table: Numbering, row: Array) -> int:
    """Return the row's number. A new row gets the next one."""
    rows, buckets, size = table
    mixed = np.uint64(0)
    for column in range(len(row)):
        mixed = (mixed ^ np.uint64(row[column])) * _MIXER
        mixed ^= mixed >> np.uint64(29)
    tag, mask = np.int64((mixed * _MIXER) >> np.uint64(32)), len(buckets) - 1
    place, number = tag & mask, NONE
    while number == NONE and buckets[place]:
        if (buckets[place] >> 32) & _LOW_HALF == tag:
            known, column = (buckets[place] & _LOW_HALF) - 1, 0
            while column < len(row) and rows[known, column] == row[column]:
                column += 1
            if column == len(row):
                number = known
        place = (place + 1) & mask
    if number == NONE:
        number = size[0]
        for column in range(len(row)):
            rows[number, column] = row[column]
        buckets[place], size[0] = (tag << 32) | (number + 1), number + 1
    return number


def number_all(table: Numbering, rows: Array) -> None:
    for row in rows:
        _number(table, row)


def rehash(old: Array, new: Array) -> None:
    mask = len(new) - 1
    for bucket in old:
        if bucket:
            place = (bucket >> 32) & mask
            while new[place]:
                place = (place + 1) & mask
            new[place] = bucket


@_helper
def fields(word: Any) -> tuple[Any, ...]:
    """Return the `ROW_FIELDS` of a server's word."""
    return (
        word >> _HOLDS_AT,
        (word >> _MEMORY_AT) & _MEMORY_MASK,
        ((word >> _TIMER_AT) & _TICKS_MASK) - 1,
        2 * ((word >> _TIMER_PHASE_AT) & _PHASE_MASK),
        (word >> _TURN_AT) & _TURN_MASK,
        ((word >> _PROMISE_AT) & _TICKS_MASK) - 1,
        2 * ((word >> _PROMISE_PHASE_AT) & _PHASE_MASK),
        word & 1,
    )


@_helper
def idle_word(holds: Any, memory: Any) -> Any:
    """Return the word of a server without clocks."""
    return (holds << _HOLDS_AT) | (memory << _MEMORY_AT)


@_helper
def last_word(shared: Any, now: Any) -> Any:
    return (shared << _SHARED_AT) | (now + 1)


@_helper
def shared_and_now(word: Any) -> tuple[Any, Any]:
    return word >> _SHARED_AT, (word & _NOW_MASK) - 1


@_helper
def slot_code(holds: Any, memory: Any, running: Any) -> Any:
    """A configuration's row has one for each server, and then the shared memory."""
    return (memory << 2) | (holds << 1) | running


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
    """Apply one row of the table, and return the next configuration."""
    after: int = rules.after[before, server, kind]
    if after != NONE:
        last_turn = 0
        for other in range(len(rows)):
            row, code = rows[other], slots[after, other]
            if row.timer != NONE:
                last_turn = max(last_turn, row.turn)
            row.memory, row.holds, running = code >> 2, (code >> 1) & 1, code & 1
            if not running:
                row.timer = NONE
        for index in range(len(rows)):
            other = rules.started[before, server, kind, index, 0]
            if other != NONE:
                row = rows[other]
                row.timer = rules.started[before, server, kind, index, 1]
                row.timer_phase, row.turn = now, last_turn + 1 + index
    return after


@_helper
def _serve(
    rules: PackedRules, slots: Array, rows: Array, label: Array, before: int, action: int, now: int
) -> int:
    """Serve the request that `action` stands for, and return the next configuration."""
    server, kind = action >> 1, action & 1
    row = rows[server]
    event = kind if row.promise == NONE else kind + CAME_WITHIN
    label[COST] = rules.cost[before, server, event]
    row.promise, row.promise_phase = rules.promise_ticks, now
    row.within = kind if rules.promises_bind else 0
    return _react(rules, slots, rows, before, server, event, now)


@_helper
def _wait(
    rules: PackedRules, slots: Array, rows: Array, label: Array, configuration: int, now: int
) -> tuple[int, int]:
    """Let time pass, and return the configuration and `now` afterwards."""
    phase = _NO_PHASE
    for server in range(len(rows)):
        row = rows[server]
        if row.timer != NONE and row.timer_phase >= now:
            phase = min(phase, row.timer_phase)
        if row.promise != NONE and row.promise_phase >= now:
            phase = min(phase, row.promise_phase)
    if phase == _NO_PHASE:  # almost a tick passes
        label[TICKS], phase = 1, -1
        for server in range(len(rows)):
            row = rows[server]
            if row.holds:
                label[COST] += rules.storage[server]
            row.timer, row.promise = max(row.timer - 1, NONE), max(row.promise - 1, NONE)
    elif phase == now:  # the instant ends
        due, fired, phase = _first_due(rows, now), 0, now + 1
        while due != NONE and configuration != NONE:
            label[COST] += rules.cost[configuration, due, TIMER]
            configuration = _react(rules, slots, rows, configuration, due, TIMER, now)
            if fired > rules.max_timers_at_once:
                configuration = NONE
            due, fired = _first_due(rows, now), fired + 1
        for server in range(len(rows)):
            row = rows[server]
            if row.promise == 0 and row.promise_phase == now:
                row.promise = NONE
    return configuration, phase


@_helper
def _first_due(rows: Array, now: int) -> int:
    due = NONE
    for server in range(len(rows)):
        row = rows[server]
        if row.timer == 0 and row.timer_phase == now:
            if due == NONE or row.turn < rows[due].turn:
                due = server
    return due


@_helper
def _fires_before(one: Any, other: Any) -> Any:
    if one.timer != other.timer:
        return one.timer < other.timer
    if one.timer_phase != other.timer_phase:
        return one.timer_phase < other.timer_phase
    return one.turn < other.turn


@_helper
def _bit(phase: int) -> int:
    """Return a phase's bit in a set of phases. The least phase is -1."""
    return 1 << (phase + 1)


@_helper
def _rank(phases: int, phase: int) -> int:
    """Count the earlier phases in the set."""
    earlier, count = phases & (_bit(phase) - 1), 0
    while earlier:
        earlier &= earlier - 1  # clears the lowest bit
        count += 1
    return count


@_helper
def _pack(rows: Array, shared: int, now: int, key: Array) -> None:
    """Write the state's key, with its phases and turns renumbered as `tidy` does."""
    phases = _bit(now)
    for server in range(len(rows)):
        row = rows[server]
        if row.timer != NONE:
            phases |= _bit(row.timer_phase)
        if row.promise != NONE:
            phases |= _bit(row.promise_phase)
    for server in range(len(rows)):
        row = rows[server]
        word = idle_word(row.holds, row.memory)
        if row.timer != NONE:
            turn = 0
            for other in range(len(rows)):
                if rows[other].timer != NONE and _fires_before(rows[other], row):
                    turn += 1
            word |= (row.timer + 1) << _TIMER_AT
            word |= _rank(phases, row.timer_phase) << _TIMER_PHASE_AT
            word |= turn << _TURN_AT
        if row.promise != NONE:
            word |= (row.promise + 1) << _PROMISE_AT
            word |= _rank(phases, row.promise_phase) << _PROMISE_PHASE_AT
            word |= row.within
        key[server] = word
    key[len(rows)] = last_word(shared, 2 * _rank(phases, now))


@_helper
def _sort_servers(neighbours: Array, key: Array, label: Array) -> None:
    """Do as `canonical` does, and note each server's old number in the label."""
    for server in range(len(key) - 1):
        label[ORDER + server] = server
    for pair in range(len(neighbours)):
        low, high = neighbours[pair, 0], neighbours[pair, 1]
        if key[low] > key[high]:
            key[low], key[high] = key[high], key[low]
            label[ORDER + low], label[ORDER + high] = label[ORDER + high], label[ORDER + low]


@_helper
def _note_ending(rules: PackedRules, rows: Array, label: Array, requested: int) -> None:
    """Fill in what is owed and what is paid if the instance ends with this move."""
    owed, final = 0, label[COST]
    for server in range(len(rows)):
        row = rows[server]
        if row.promise != NONE and row.within:
            owed += 1
        if rules.allocated and server != requested and row.timer != NONE:
            final += rules.storage[server] * row.timer
    is_wait, breaks_a_promise = requested == len(rows), owed > 0 and not rules.counted
    label[OWED], label[FINAL] = owed, NONE if is_wait or breaks_a_promise else final


@_helper
def _broken_promises(rules: PackedRules, keys: Array, state: int, requested: int) -> int:
    """Count those that a request at this server breaks, or with one past the last, a wait."""
    servers, broken = keys.shape[1] - 1, 0
    if requested < servers:
        _, _, _, _, _, promise, _, within = fields(keys[state, requested])
        if rules.promises_bind and promise != NONE and not within:
            broken = 1
    else:
        _, now = shared_and_now(keys[state, servers])
        for server in range(servers):
            _, _, _, _, _, promise, phase, within = fields(keys[state, server])
            if promise == 0 and phase == now and within:
                broken += 1
    return broken


def expand(
    rules: PackedRules,
    configurations: Numbering,
    states: Numbering,
    labels: Numbering,
    scratch: Scratch,
    moves: PackedMoves,
    start: int,
    stop: int,
) -> int:
    """List the moves of the states from `start`. Return `stop`, or a state at which one fails."""
    rules, configurations = _borrowed_rules(rules), _borrowed_numbering(configurations)
    states, labels = _borrowed_numbering(states), _borrowed_numbering(labels)
    rows, key, label = _borrowed(scratch.rows), _borrowed(scratch.key), _borrowed(scratch.label)
    keys, slots, known = states.rows, configurations.rows, configurations.size[0]
    servers, move = len(rows), moves.first[start]
    wait = 2 * servers  # the actions before it are a `beyond` and a `within` at each server
    for state in range(start, stop):
        key[servers], instant = shared_and_now(keys[state, servers])
        for server in range(servers):
            holds, memory, timer, _, _, _, _, _ = fields(keys[state, server])
            key[server] = slot_code(holds, memory, timer != NONE)
        before = _number(configurations, key)
        if before >= known:
            return state
        actions = 2 if instant == NONE else wait + 1  # r0 comes at server 0
        for action in range(actions):
            server, now = action >> 1, max(instant, 0)
            wrong = _broken_promises(rules, keys, state, server)
            if wrong and not rules.counted:
                continue
            label[ACTION], label[WRONG], label[TICKS], label[COST] = action, wrong, 0, 0
            _unpack(keys, state, rows)
            if action == wait:
                after, now = _wait(rules, slots, rows, label, before, now)
            else:
                after = _serve(rules, slots, rows, label, before, action, now)
            if after == NONE:
                return state
            _pack(rows, slots[after, servers], now, key)
            _sort_servers(rules.neighbours, key, label)
            _note_ending(rules, rows, label, server)
            next_number = states.size[0]
            moves.target[move], moves.label[move] = _number(states, key), _number(labels, label)
            if moves.target[move] == next_number:
                moves.found_by[next_number] = move
            move += 1
        moves.first[state + 1] = move
    return stop
