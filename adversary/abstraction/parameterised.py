"""A finite model of a local rule on any number of servers. docs/any-servers.md shows it sound.

A `Scene` follows at most three servers: the keeper, whose regular copy ends last, and the covers,
whose gaps the offline side keeps so that some copy exists. Every other server is a `Row` on its
own. A `Move` replaces some of these parts by others. Times and costs are whole ticks.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, product
from math import gcd, lcm
from typing import NamedTuple

from replication.errors import LimitReached
from replication.table import LocalRule

MAX_TICKS = 64
BOTH = (False, True)


class Row(NamedTuple):
    """A server between two of its requests. Once its regular copy is over, `duration` is 0."""

    memory: int
    duration: int
    age: int
    kept: bool
    """The offline side keeps its copy through this gap, as it does through that of a cover.
    With correct predictions this is set just after `within`."""

    @property
    def left(self) -> int:
        """The ticks until its regular copy ends, or -1 after that."""
        return max(self.duration - self.age, -1)

    def outlasts(self, duration: int) -> bool:
        """Whether its copy can end after one that starts now. Of equals, the newer lasts."""
        return self.duration > duration and self.left >= duration

    def __str__(self) -> str:
        return f"{self.memory}:{self.duration}:{self.age}{'+' if self.kept else '-'}"


class Due(NamedTuple):
    """An unfollowed server whose request is paid for, and which had at most `left` ticks left."""

    memory: int
    hit: bool
    left: int

    def __str__(self) -> str:
        return f"{self.memory}:{'hit' if self.hit else 'miss'}:{self.left}"


class Followed(NamedTuple):
    row: Row
    cover: bool
    keeper: bool


class Scene(NamedTuple):
    servers: tuple[Followed, ...]
    """The covers, the older first, and then the keeper if it is not one of them."""
    first: bool = False
    """No server but that of r0 has had a request yet."""

    @property
    def keeper(self) -> Row:
        return next(server.row for server in self.servers if server.keeper)

    @property
    def covers(self) -> int:
        return sum(server.cover for server in self.servers)

    def __str__(self) -> str:
        names = [f"{s.row}{'C' * s.cover}{'K' * s.keeper}" for s in self.servers]
        return " ".join(names + ["first"] * self.first)


Part = Row | Due | Scene


class Move(NamedTuple):
    before: tuple[Part, ...]
    after: tuple[Part, ...]
    online: int = 0
    offline: int = 0


class Step(NamedTuple):
    memory: int
    duration: int


class Model:
    """Memories are numbered from 0, the first one. `transfer` is λ in ticks."""

    def __init__(self, rule: LocalRule, transfer_cost: Fraction, *, correct: bool) -> None:
        if rule.is_random or rule.reads_came_within:
            raise LimitReached("the rule draws at random or reads `came_within`")
        steps = {situation[:3]: step for situation, [step] in rule.rows.items()}
        lengths = [transfer_cost, *(step.duration for step in steps.values())]
        self.tick = Fraction(
            gcd(*(length.numerator for length in lengths)),
            lcm(*(length.denominator for length in lengths)),
        )
        if (ticks := max(lengths) / self.tick) > MAX_TICKS:
            raise LimitReached(
                f"λ and the durations need {ticks} ticks, and the limit for any number of servers "
                f"is {MAX_TICKS}; use simple fractions, such as 1/3 for 0.333"
            )
        names = [rule.start, *sorted({memory for memory, _, _ in steps} - {rule.start})]
        number = {name: index for index, name in enumerate(names)}
        self.correct, self.memories = correct, range(len(names))
        self.transfer = int(transfer_cost / self.tick)
        self.steps = {
            (number[memory], within, hit): Step(number[step.memory], int(step.duration / self.tick))
            for (memory, within, hit), step in steps.items()
        }
        self._oldest = self.transfer if correct else 1  # past this, an age tells nothing new
        self.unused = Row(0, 0, self._oldest, kept=False)
        """A server before its first request."""
        self._renewed = {case: self._after(*case) for case in product(self.memories, BOTH)}
        self.rows = self._all_rows()
        self.starts = [
            Scene((Followed(row, cover, keeper=True),), first=True)
            for row, cover in self._openings(0, hit=True, covers=0)
        ]
        """The scenes after r0."""

    def moves(self) -> Iterator[Move]:
        """Those of a server on its own, and those of each scene that can be reached."""
        yield Move((), (self.unused,))
        for row in self.rows:
            yield from self._alone(row)
        scenes, seen = list(self.starts), set(self.starts)
        for scene in scenes:
            for move in self._together(scene):
                yield move
                for part in move.after:
                    if isinstance(part, Scene) and part not in seen:
                        seen.add(part)
                        scenes.append(part)

    def _after(self, memory: int, hit: bool) -> list[Row]:
        """The rows that a request can leave behind."""
        rows = (
            Row(*self.steps[memory, within, hit], 0, kept)
            for within, kept in product(BOTH, BOTH)
            if within == kept or not self.correct
        )
        return list(dict.fromkeys(rows))

    def _all_rows(self) -> list[Row]:
        rows = {self.unused: None}
        for row in chain(*self._renewed.values()):
            while row not in rows:
                rows[row] = None
                row = self._older(row) if self._may_wait(row) else row
        return list(rows)

    def _older(self, row: Row) -> Row:
        if row.left > 0:
            return row._replace(age=row.age + 1)
        return row._replace(duration=0, age=min(row.age + 1, self._oldest))

    def _may_wait(self, row: Row) -> bool:
        return not (self.correct and row.kept and row.age >= self.transfer)

    def _may_request(self, row: Row) -> bool:
        return not (self.correct and not row.kept and row.age < self.transfer)

    def _hits(self, row: Row) -> tuple[bool, ...]:
        """Whether a request now finds the regular copy. Rounding can hide on which side it is."""
        if row.left:
            return (row.left > 0,)
        if self.correct and row.kept and row.duration >= self.transfer:
            return (True,)
        if self.correct and not row.kept and row.duration <= self.transfer:
            return (False,)
        return BOTH

    def _openings(self, memory: int, hit: bool, covers: int) -> Iterator[tuple[Row, bool]]:
        """A request's new row, and whether it is a cover. `covers` were open before it."""
        for row in self._renewed[memory, hit]:
            yield row, False
            if covers < 2 and (row.kept or self.correct):
                yield row, True

    def _alone(self, row: Row) -> Iterator[Move]:
        if not row.kept:  # the instance ends
            yield Move((row,), ())
        if self._may_wait(row):
            yield Move((row,), (self._older(row),), int(row.left > 0), int(row.kept))
        if self._may_request(row):
            longest = max(step.duration for step in self.steps.values())
            for hit, left in product(self._hits(row), range(row.left, longest + 1)):
                online, offline = self.transfer * (not hit), self.transfer * (not row.kept)
                yield Move((row,), (Due(row.memory, hit, left),), online, offline)

    def _together(self, scene: Scene) -> Iterator[Move]:
        servers, keeper = scene.servers, scene.keeper
        if not scene.covers and not keeper.kept:  # the instance ends
            yield Move((scene,), ())
        if all(self._may_wait(server.row) for server in servers):
            older = tuple(server._replace(row=self._older(server.row)) for server in servers)
            online = max(sum(server.row.left > 0 for server in servers), 1)
            offline = sum(s.cover or s.row.kept for s in servers) + (not scene.covers)
            yield Move((scene,), (Scene(older, scene.first),), online, offline)
        if scene.first:
            for _, after in self._served(scene, servers, 0, hit=False):
                yield Move((scene, self.unused), after, self.transfer, self.transfer)
        else:
            for memory, hit in product(self.memories, BOTH if keeper.left >= 0 else (False,)):
                for _, after in self._served(scene, servers, memory, hit=hit):
                    yield Move((scene, Due(memory, hit, keeper.left)), after)
        for place, server in enumerate(servers):
            row, others = server.row, servers[:place] + servers[place + 1 :]
            if not self._may_request(row) or (server.cover and place):  # the older cover ends first
                continue
            offline = self.transfer * (not server.cover and not row.kept)
            for hit in (True,) if server.keeper else self._hits(row):
                for taken, after in self._served(scene, others, row.memory, hit=hit):
                    yield Move((scene, *taken), after, self.transfer * (not hit), offline)

    def _served(
        self, scene: Scene, others: Sequence[Followed], memory: int, *, hit: bool
    ) -> Iterator[tuple[tuple[Row, ...], tuple[Part, ...]]]:
        """Each outcome of a request at none of `others`: the rows taken in, and the parts left."""
        plain = [Followed(server.row, server.cover, keeper=False) for server in others]
        latest = max((server.row.left for server in others), default=-1)
        keeper = scene.keeper
        for row, cover in self._openings(memory, hit, scene.covers):
            if scene.first and not others:
                yield (), (Scene((Followed(row, cover, keeper=True),), first=True),)
                continue
            if row.duration >= latest:
                yield (), _settled([*plain, Followed(row, cover, keeper=True)])
            if not keeper.outlasts(row.duration):
                continue
            served = Followed(row, cover, keeper=False)
            if any(server.keeper for server in others):
                yield (), _settled([*others, served])
                continue
            # The keeper's own copy has become shorter, so any other may now end last.
            for place, server in enumerate(plain):
                if server.row.outlasts(row.duration) and server.row.left == latest:
                    heir = server._replace(keeper=True)
                    yield (), _settled([*plain[:place], heir, *plain[place + 1 :], served])
            for other in self.rows:
                if other.outlasts(row.duration) and latest <= other.left <= keeper.left:
                    yield (other,), _settled([*plain, served, Followed(other, False, keeper=True)])


def _settled(servers: Sequence[Followed]) -> tuple[Part, ...]:
    """The scene of those that have a role, and the rows of the rest."""
    covers = [server for server in servers if server.cover]
    keeper = [server for server in servers if server.keeper and not server.cover]
    rest = [server.row for server in servers if not server.keeper and not server.cover]
    return Scene((*covers, *keeper)), *rest
