"""The fine model of any number of servers: an environment abstraction that follows three of them.

The *keeper* is the server whose regular copy ends last, so that only its copy can become special.
A *cover* is a gap that the offline side keeps so that some copy exists; at most two are open at
once. A `Focus` follows those servers together, and every other one is a `Row` on its own.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from adversary.models.server_rows import Rewrite, Row, ServerRules
from adversary.tables.graphs import reachable

Parts = tuple[Hashable, ...]


class Pending(NamedTuple):
    """An unfollowed server whose request is paid for, and which had at most `left` ticks left."""

    memory: int
    hit: bool
    came_within: bool
    left: int

    def __str__(self) -> str:
        text = f"{self.memory}:{'hit' if self.hit else 'miss'}:{self.left}"
        return f"{text} soon" if self.came_within else text


class Followed(NamedTuple):
    row: Row
    cover: bool
    keeper: bool

    def __str__(self) -> str:
        return f"{self.row}{'C' if self.cover else ''}{'K' if self.keeper else ''}"


class Focus(NamedTuple):
    servers: tuple[Followed, ...]
    """The covers, the older first, and then the keeper if it is not one of them."""
    first: bool = False
    """Whether no server but that of r0 has had a request yet."""

    @property
    def keeper(self) -> Row:
        return next(server.row for server in self.servers if server.keeper)

    @property
    def covers(self) -> int:
        return sum(server.cover for server in self.servers)

    def __str__(self) -> str:
        text = " ".join(map(str, self.servers))
        return f"{text} first" if self.first else text


class FocusModel:
    def __init__(self, rules: ServerRules) -> None:
        self.rules = rules
        self.starts: list[Parts] = [
            (Focus((Followed(row, cover, keeper=True),), first=True),)
            for row, cover in self._openings(rules.first_rows, covers=0)
        ]
        self._lone_moves = [move for row in rules.rows for move in self._alone(row)]
        parts = dict.fromkeys(part for move in self._lone_moves for part in move.after)
        self._pending = [part for part in parts if isinstance(part, Pending)]

    def moves(self) -> Iterator[Rewrite]:
        """Those of a server on its own, and those of each focus that can be reached."""
        yield Rewrite((), (self.rules.unused,))
        yield from self._lone_moves
        moves: list[Rewrite] = []

        def next_foci(_: Focus) -> Iterator[Focus]:
            return (part for move in moves for part in move.after if isinstance(part, Focus))

        for focus in reachable([f for (f,) in self.starts if isinstance(f, Focus)], next_foci):
            moves[:] = dict.fromkeys(self._together(focus))
            yield from moves

    def _openings(self, rows: list[Row], covers: int) -> Iterator[tuple[Row, bool]]:
        """A request's new row, and whether its gap is a cover. `covers` were open before it."""
        for row in rows:
            yield row, False
            if covers < 2 and (row.kept or self.rules.correct):
                yield row, True

    def _alone(self, row: Row) -> Iterator[Rewrite]:
        rules = self.rules
        if not row.kept:  # the instance ends
            yield Rewrite((row,), ())
        if rules.may_wait(row):
            yield Rewrite((row,), (rules.older(row),), rules.alive(row), int(row.kept))
        offline = 0 if row.kept else rules.transfer
        for hit, came_within, miss in rules.servings(row, keeper=False):
            for left in range(row.left, rules.longest + 1):
                pending = Pending(row.memory, hit, came_within, left)
                yield Rewrite((row,), (pending,), rules.transfer * miss, offline)

    def _together(self, focus: Focus) -> Iterator[Rewrite]:
        rules, servers = self.rules, focus.servers
        if not focus.covers and not focus.keeper.kept:  # the instance ends
            yield Rewrite((focus,), ())
        if all(rules.may_wait(server.row) for server in servers):
            older = tuple(server._replace(row=rules.older(server.row)) for server in servers)
            offline = sum(server.cover or server.row.kept for server in servers)
            if not focus.covers:  # no gap spans this tick, so it costs one copy more
                offline += 1
            online = rules.storage([server.row for server in servers])
            yield Rewrite((focus,), (Focus(older, focus.first),), online, offline)
        yield from self._requests_elsewhere(focus)
        for place, server in enumerate(servers):
            if server.cover and place:  # the older cover ends first
                continue
            row, others = server.row, servers[:place] + servers[place + 1 :]
            offline = 0 if server.cover or row.kept else rules.transfer
            for hit, came_within, miss in rules.servings(row, keeper=server.keeper):
                renewed = rules.renewed(row.memory, hit, came_within)
                for taken, after in self._served(focus, others, renewed):
                    yield Rewrite((focus, *taken), after, rules.transfer * miss, offline)

    def _requests_elsewhere(self, focus: Focus) -> Iterator[Rewrite]:
        rules, left = self.rules, focus.keeper.left
        if focus.first:
            for _, after in self._served(focus, focus.servers, rules.renewed(0, False, False)):
                yield Rewrite((focus, rules.unused), after, rules.transfer, rules.transfer)
            return
        for pending in self._pending:
            if pending.left == left:
                renewed = rules.renewed(pending.memory, pending.hit, pending.came_within)
                for _, after in self._served(focus, focus.servers, renewed):
                    yield Rewrite((focus, pending), after)

    def _served(
        self, focus: Focus, others: Sequence[Followed], renewed: list[Row]
    ) -> Iterator[tuple[Parts, Parts]]:
        """Each outcome of a request at none of `others`: the rows taken in, and the parts left."""
        plain = [Followed(server.row, server.cover, keeper=False) for server in others]
        latest = max((server.row.left for server in others), default=-1)
        keeper = focus.keeper
        for row, cover in self._openings(renewed, focus.covers):
            if focus.first and not others:
                yield (), (Focus((Followed(row, cover, keeper=True),), first=True),)
                continue
            if row.duration >= latest:
                yield (), _settled([*plain, Followed(row, cover, keeper=True)])
            if not _outlasts(keeper, row):
                continue
            served = Followed(row, cover, keeper=False)
            if any(server.keeper for server in others):
                yield (), _settled([*others, served])
                continue
            # The keeper's own copy has become shorter, so any other may now end last.
            for place, server in enumerate(plain):
                if _outlasts(server.row, row) and server.row.left == latest:
                    heir = server._replace(keeper=True)
                    yield (), _settled([*plain[:place], heir, *plain[place + 1 :], served])
            for other in self.rules.rows:
                if _outlasts(other, row) and latest <= other.left <= keeper.left:
                    yield (other,), _settled([*plain, served, Followed(other, False, keeper=True)])


def _outlasts(old: Row, new: Row) -> bool:
    """Whether a copy can end after one that starts now. Of equals, the newer lasts."""
    return old.duration > new.duration and old.left >= new.duration


def _settled(servers: Sequence[Followed]) -> Parts:
    """The focus on those that have a role, and the rows of the rest."""
    covers = [server for server in servers if server.cover]
    keeper = [server for server in servers if server.keeper and not server.cover]
    rest = [server.row for server in servers if not server.keeper and not server.cover]
    return Focus((*covers, *keeper)), *rest
