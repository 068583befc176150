"""A model of a local rule on any number of servers, in real time.

It looks ahead. At each request the adversary settles the whole gap that begins there: its length,
and how the next request at that server is served. Both sides pay for the gap at once, and all that
remains of it is a `Booking` of that next request. Two costs couple the servers, and one `Outlook`
pays them: the time in which the policy has only its special copy, and the time that the offline
side's kept gaps do not span.

The *keeper* is the gap whose regular copy is the last to expire or be renewed; of equals, the newer
one. The *covers* are a minimal set of kept gaps that spans what all of them do, so at most two are
open at once, and they end in the order in which they began.

Each server's last copy is paid in full, although the horizon may cut it short. Only the two servers
that are requested last get their due, which makes up for the free copy of r0.
"""

from collections.abc import Iterator
from enum import StrEnum
from itertools import product
from typing import Any, NamedTuple

from adversary.models.real_time.moves import (
    BOTH,
    Cut,
    Placed,
    Renewal,
    TickedRule,
    TimedMove,
    by_order,
)
from adversary.models.real_time.zones import Instant, Precedence, compare
from adversary.tables.graphs import reachable

NOW = Instant(0)


class ServedBy(StrEnum):
    """How the policy serves a request."""

    REGULAR = "regular"
    SPECIAL = "special"
    TRANSFER = "transfer"


class Booking(NamedTuple):
    """A request that is paid for. It has no time: the model lets it come whenever it could."""

    memory: str
    came_within: bool
    service: ServedBy

    def __repr__(self) -> str:
        return f"{self.memory} {'soon' if self.came_within else 'late'} {self.service}"


class Keeping(StrEnum):
    """What becomes of the keeper's regular copy."""

    RENEWED = "renewed"
    EXPIRES = "expires"
    EXPIRED = "expired"


class Stage(StrEnum):
    """How far the instance has got."""

    OPENING = "opening"
    """No server but that of r0 has had a request."""
    MIDDLE = "middle"
    CLOSING = "closing"
    """All the requests to come are at one server, and there has been one at another."""


class Outlook(NamedTuple):
    """What couples the servers. `Timeline` names its times."""

    stage: Stage
    covers: tuple[ServedBy, ...] = ()
    """How the request that ends each is served."""
    keeping: Keeping = Keeping.EXPIRED
    keeper: int | None = None
    """Which of the covers it is, if any."""
    awaited: Booking | None = None
    """The request that ends the newest cover."""

    @property
    def has_own_end(self) -> bool:
        """Whether the end of the keeper's copy is still to come, and is not that of a cover."""
        if self.keeping == Keeping.RENEWED:
            return self.keeper is None
        return self.keeping == Keeping.EXPIRES

    def __repr__(self) -> str:
        text = (
            f"{self.stage}, covers [{' '.join(self.covers)}], keeper {self.keeper} {self.keeping}"
        )
        return f"{text}, awaits {self.awaited!r}" if self.awaited else text


class Timeline(NamedTuple):
    outlook: Outlook
    copy_end: Instant = NOW
    """That of the keeper's regular copy, or now if that is past."""
    cover_ends: tuple[Instant, ...] = ()
    refundable: tuple[Instant, ...] = ()
    """When closing, the end of the last copy at the last other server."""

    @classmethod
    def of(cls, outlook: Outlook) -> "Timeline":
        """Make each time a variable, in the order of `placed`."""
        first = 2 if outlook.has_own_end else 1
        cover_ends = tuple(Instant(first + place) for place in range(len(outlook.covers)))
        copy_end = Instant(1) if outlook.has_own_end else NOW
        if outlook.keeping == Keeping.RENEWED and outlook.keeper is not None:
            copy_end = cover_ends[outlook.keeper]
        last = Instant(first + len(cover_ends))
        return cls(outlook, copy_end, cover_ends, (last,) if outlook.stage == Stage.CLOSING else ())

    def placed(self, now: Instant = NOW) -> Placed:
        own = (self.copy_end,) if self.outlook.has_own_end else ()
        return Placed(self.outlook, (now, *own, *self.cover_ends, *self.refundable))

    def changed(self, **fields: Any) -> "Timeline":
        return self._replace(outlook=self.outlook._replace(**fields))

    def without_oldest_cover(self) -> "Timeline":
        rest = self.changed(keeper=0 if self.outlook.keeper == 1 else None)
        covers = self.outlook.covers[1:]
        rest = rest.changed(covers=covers, awaited=self.outlook.awaited if covers else None)
        return rest._replace(cover_ends=self.cover_ends[1:])


class SettledGap(NamedTuple):
    """A gap that begins now. `move` has its guards, the policy's cost and the booking."""

    move: TimedMove
    copy_end: Instant
    booked: Booking | None = None
    """None after a server's last request."""
    end: Instant = NOW
    short: bool = False


class ManyServers:
    """Following only the newest cover is as sound as following both: smaller, but less tight."""

    def __init__(self, rule: TickedRule, *, correct: bool, both_covers: bool) -> None:
        self._rule, self._correct, self._both_covers = rule, correct, both_covers
        self._alike: dict[object, Booking] = {}
        self._first = self._booking(rule.start, False, ServedBy.TRANSFER)
        self._r0 = self._booking(rule.start, False, ServedBy.REGULAR)
        self._bookings = list(reachable([self._first, *self._after(self._r0)], self._after))

    def starts(self) -> Iterator[TimedMove]:
        yield self._first_request(TimedMove(1)).adding(after=[Placed(self._first, (NOW,))])
        line = Timeline(Outlook(Stage.OPENING))
        yield from self._openings(TimedMove(1), self._r0, line, may_cover=True)

    def moves(self, location: Any) -> Iterator[TimedMove]:
        if isinstance(location, Booking):
            yield from self._alone(location)
            return
        line = Timeline.of(location)
        move = TimedMove(len(line.placed().times), before=(line.placed(),))
        yield from self._waits(move, line)
        for booking in self._bookings:
            for case, rest in self._arrivals(move, booking, line):
                yield from self._endings(case, rest)
                for opening in self._openings(case, booking, rest, len(location.covers) < 2):
                    if opening.after[-1] != line.placed():  # or else `_alone` has the move
                        yield opening

    def first_cuts(self, location: Any, size: int) -> list[Cut]:
        return by_order(size)

    def _first_request(self, move: TimedMove) -> TimedMove:
        transfer = [self._rule.a_transfer(NOW)]
        return move.adding(online=transfer, offline=transfer)

    def _booking(self, memory: str, came_within: bool, service: ServedBy) -> Booking:
        """Requests to which the rule reacts alike share one booking."""
        hit = service != ServedBy.TRANSFER
        reactions = [self._rule.step(memory, within, hit, came_within) for within in BOTH]
        return self._alike.setdefault((service, *reactions), Booking(memory, came_within, service))

    def _after(self, booking: Booking) -> Iterator[Booking]:
        return (gap.booked for gap in self._gaps(TimedMove(1), booking) if gap.booked)

    def _gaps(self, move: TimedMove, booking: Booking) -> Iterator[SettledGap]:
        """Yield each gap that can follow this request."""
        memory, came_within, service = booking
        for within in BOTH:
            renewal = self._rule.step(memory, within, service != ServedBy.TRANSFER, came_within)
            if not (self._correct and within):
                expiry = NOW.plus(renewal.duration)
                yield SettledGap(move.adding(online=[(NOW, expiry)]), expiry)
            for short in [within] if self._correct else BOTH:
                yield from self._closed_gaps(move, renewal, short=short)

    def _closed_gaps(self, move: TimedMove, renewal: Renewal, short: bool) -> Iterator[SettledGap]:
        end, expiry = Instant(move.variables), NOW.plus(renewal.duration)
        is_short, lasts = Precedence(end, NOW.plus(self._rule.transfer)), Precedence(end, expiry)
        move = move._replace(variables=move.variables + 1)
        move = move.adding(Precedence(NOW, end), is_short if short else is_short.negated())
        excess, cases = compare(renewal.duration, self._rule.transfer), []
        if short or excess > 0:
            cases.append((ServedBy.REGULAR, end, move.adding(lasts, online=[(NOW, end)])))
        if not short or excess < 0:
            expired = move.adding(lasts.negated(), online=[(NOW, expiry)])
            missed = expired.adding(online=[self._rule.a_transfer(NOW)])
            cases += [(ServedBy.SPECIAL, expiry, expired), (ServedBy.TRANSFER, expiry, missed)]
        for service, copy_end, case in cases:
            booked = self._booking(renewal.memory, short, service)
            case = case.adding(after=[Placed(booked, (NOW,))])
            yield SettledGap(case, copy_end, booked, end, short)

    def _priced(self, gap: SettledGap, *, cover: bool) -> TimedMove:
        """The offline side keeps the covers and the gaps of at most λ."""
        if not gap.booked:
            return gap.move
        is_kept = cover or gap.short
        return gap.move.adding(offline=[(NOW, gap.end) if is_kept else self._rule.a_transfer(NOW)])

    def _alone(self, booking: Booking) -> Iterator[TimedMove]:
        """Yield the requests that leave the outlook as it is. None involves the special copy."""
        for gap in self._gaps(TimedMove(1, before=(Placed(booking, (NOW,)),)), booking):
            if ServedBy.SPECIAL not in (booking.service, gap.booked and gap.booked.service):
                yield self._priced(gap, cover=False)

    def _waits(self, move: TimedMove, line: Timeline) -> Iterator[TimedMove]:
        later = Instant(move.variables)
        move = move._replace(variables=move.variables + 1)
        move = move.adding(
            Precedence(NOW, later), *(Precedence(later, end) for end in line.cover_ends)
        )
        if not line.cover_ends:
            move = move.adding(offline=[(NOW, later)])
        lasts = Precedence(later, line.copy_end)
        if line.outlook.keeping != Keeping.EXPIRED:
            yield move.adding(lasts, after=[line.placed(later)])
        if line.outlook.keeping != Keeping.RENEWED:
            expired = line.changed(keeping=Keeping.EXPIRED).placed(later)
            yield move.adding(lasts.negated(), after=[expired], online=[(line.copy_end, later)])

    def _arrivals(
        self, move: TimedMove, booking: Booking, line: Timeline
    ) -> Iterator[tuple[TimedMove, Timeline]]:
        """Yield each way in which this request can come now, with the outlook that it leaves."""
        (stage, covers, keeping, keeper, awaited), service = line.outlook, booking.service
        if service == (ServedBy.REGULAR if keeping == Keeping.EXPIRED else ServedBy.SPECIAL):
            return  # there is no such copy
        taken = move.adding(before=[Placed(booking, (NOW,))])
        # It ends the oldest cover. The keeper always has a copy, so it needs no transfer.
        if covers[:1] == (service,) and (len(covers) > 1 or booking == awaited):
            if keeper != 0 or service != ServedBy.TRANSFER:
                yield taken.adding(Precedence(line.cover_ends[0], NOW)), line.without_oldest_cover()
        # It ends no cover. A gap between two successive requests is always one.
        if stage == Stage.OPENING:
            if booking == self._first:
                yield self._first_request(move), line.changed(stage=Stage.MIDDLE)
        elif stage == Stage.MIDDLE or not covers:
            if service != ServedBy.SPECIAL or keeper is None:
                yield taken, line

    def _endings(self, move: TimedMove, line: Timeline) -> Iterator[TimedMove]:
        """The request is the last of all, so its copy costs nothing."""
        if line.outlook.stage == Stage.OPENING:
            yield move
        for end in line.refundable:
            yield move.adding(Precedence(NOW, end), online=[(end, NOW)])
            yield move.adding(Precedence(end, NOW))

    def _openings(
        self, move: TimedMove, booking: Booking, line: Timeline, may_cover: bool
    ) -> Iterator[TimedMove]:
        """Yield each gap that can begin now, in each role that it can have."""
        stage = line.outlook.stage
        for gap in self._gaps(move, booking):
            may_be = BOTH if may_cover and gap.booked else [False]
            for cover, keeps in product(may_be, BOTH):
                # Only the keeper's copy becomes special, and it is the keeper throughout.
                served = line.outlook.covers if keeps else [gap.booked and gap.booked.service]
                if ServedBy.SPECIAL in served or (stage == Stage.CLOSING and not cover):
                    continue
                outlasts = Precedence(line.copy_end, gap.copy_end)
                case = self._priced(gap, cover=cover)
                case = case.adding(outlasts if keeps else outlasts.negated())
                if cover:
                    case = case.adding(*(Precedence(older, gap.end) for older in line.cover_ends))
                after = _with_roles(line, gap, cover=cover, keeps=keeps)
                if len(after.cover_ends) > 1 and not self._both_covers:
                    after = after.without_oldest_cover()
                yield case.adding(after=[after.placed()])
                if not gap.booked and len(after.cover_ends) < 2:
                    closing = after.changed(stage=Stage.CLOSING)._replace(
                        refundable=(gap.copy_end,)
                    )
                    yield case.adding(after=[closing.placed()])


def _with_roles(line: Timeline, gap: SettledGap, *, cover: bool, keeps: bool) -> Timeline:
    covers = line.outlook.covers
    if keeps:
        is_renewed = gap.booked and gap.booked.service == ServedBy.REGULAR
        keeping = Keeping.RENEWED if is_renewed else Keeping.EXPIRES
        line = line.changed(keeping=keeping, keeper=len(covers) if cover else None)
        line = line._replace(copy_end=gap.copy_end)
    if cover and gap.booked:
        line = line.changed(covers=(*covers, gap.booked.service), awaited=gap.booked)
        line = line._replace(cover_ends=(*line.cover_ends, gap.end))
    return line
