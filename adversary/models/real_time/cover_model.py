"""The cover model: a local rule on any number of servers, under correct or arbitrary predictions.

It runs forwards. Each server's open `Gap` is a part without a time, and one `Coupling` pays the two
costs that tie the servers together. The policy pays for special time, which begins at the *latest
expiry* of the copies that are not renewed. The optimum pays min(gap, λ) for each gap, and all the
time that is not within the first λ of its older *cover*. It keeps at most two covers at once.

proofs/coq/rules/CoverMoves.v has the same moves, and CoverModel.v proves that they miss no run.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from adversary.models.real_time.moves import BOTH, Cut, Placed, Renewal, TickedRule, TimedMove
from adversary.models.real_time.zones import ZERO, Instant, Precedence, compare
from adversary.tables.affine import Affine
from adversary.tables.graphs import reachable

NOW, LATEST_EXPIRY = Instant(0), Instant(1)
_FIRST_START = 2
"""The variable that is the start of the older cover."""
_TRANSFER = Affine(Fraction(1))


class Gap(NamedTuple):
    """The time from a server's latest request to its next, with two facts about its end."""

    renewal: Renewal
    short: bool
    """It lasts at most λ."""
    renewed: bool
    """It ends before the copy expires."""

    def __repr__(self) -> str:
        length, fate = "short" if self.short else "long", "renewed" if self.renewed else "expires"
        return f"{self.renewal!r} {length} {fate}"


class Cover(NamedTuple):
    gap: Gap
    sole: bool
    """Its copy is known to be the only one that has the latest expiry."""

    def __repr__(self) -> str:
        return f"{self.gap!r} last" if self.sole else repr(self.gap)


class Coupling(NamedTuple):
    """Its times are now, the latest expiry, and the start of each cover."""

    special: bool
    """Special time has passed, and a request is about to end it."""
    covers: tuple[Cover, ...]

    def __repr__(self) -> str:
        return f"{'special' if self.special else 'regular'}, covers {list(self.covers)}"


Started = tuple[Cover, Instant]


def _coupling(
    covers: Sequence[Started],
    now: Instant = NOW,
    expiry: Instant = LATEST_EXPIRY,
    *,
    special: bool = False,
) -> Placed:
    location = Coupling(special, tuple(cover for cover, _ in covers))
    return Placed(location, (now, expiry, *(start for _, start in covers)))


def _before(first: Instant, second: Instant) -> Precedence:
    return Precedence(first, second, strict=True)


class CoverModel:
    def __init__(self, rule: TickedRule, *, correct: bool) -> None:
        self._rule, self._correct = rule, correct
        self._unseen = Gap(Renewal(rule.start, ZERO, Affine(Fraction(0))), False, False)
        self.gaps = list(reachable([self._unseen], self._successors))

    def _successors(self, gap: Gap) -> Iterator[Gap]:
        for hit in [True] if gap.renewed else BOTH:
            yield from self._gaps_after(gap, hit=hit)

    def _gaps_after(self, closed: Gap, *, hit: bool) -> Iterator[Gap]:
        for within, short, renewed in product(BOTH, repeat=3):
            renewal = self._rule.step(closed.renewal.memory, within, hit, closed.short)
            excess = compare(renewal.duration, self._rule.transfer)
            is_possible = short == renewed or (excess < 0 if short else excess > 0)
            if is_possible and (short == within or not self._correct):
                yield Gap(renewal, short, renewed)

    def first_cuts(self, location: Any, size: int) -> list[Cut]:
        """Ask where each time lies among its limits.

        Most of these have the same answer in every run. They keep states that no run reaches out
        of the cells, which the search would otherwise have to cut off one by one.
        """
        if isinstance(location, Gap):
            return []
        now, expiry = NOW.variable, LATEST_EXPIRY.variable
        durations = [gap.renewal.formula for gap in self.gaps if not gap.renewed]
        longest = max(durations, key=lambda each: each.at(self._rule.interval.middle))
        cuts = [Cut(expiry, now), Cut(now, expiry, longest)]
        if len(location.covers) == 2:
            cuts.append(Cut(_FIRST_START + 1, _FIRST_START))
        for start, (gap, sole) in enumerate(location.covers, _FIRST_START):
            duration = gap.renewal.formula
            cuts += [Cut(now, start), Cut(start, now, _TRANSFER)]
            if not gap.renewed:
                cuts.append(Cut(expiry, start, Affine(-duration.constant, -duration.slope)))
            if sole:
                cuts.append(Cut(start, expiry, duration))
        return cuts

    def starts(self) -> Iterator[TimedMove]:
        yield TimedMove(1, after=(Placed(self._unseen, (NOW,)),))
        r0 = TimedMove(2, guards=(_before(LATEST_EXPIRY, NOW),))
        yield from self._openings(r0, self._unseen, [], hit=True)

    def moves(self, location: Any) -> Iterator[TimedMove]:
        if isinstance(location, Gap):
            if not (location.short or location.renewed):  # the server has no further request
                yield TimedMove(1, before=(Placed(location, (NOW,)),))
            return
        special = location.special
        covers = [(each, Instant(i)) for i, each in enumerate(location.covers, _FIRST_START)]
        further = Instant(_FIRST_START + len(covers))
        move = TimedMove(further.variable, before=(_coupling(covers, special=special),))
        wider = move._replace(variables=move.variables + 1)
        for closed in covers:
            others = [each for each in covers if each != closed]
            yield from self._requests(move, closed, others, special=special)
        for gap in self.gaps:
            yield from self._requests(wider, (Cover(gap, False), further), covers, special=special)
        if special:
            return
        yield from self._waits(wider, covers, further)
        if covers:
            yield from self._forfeits(move.adding(after=[_coupling(covers[1:])]), covers)
        if len(covers) == 2:
            yield move.adding(after=[_coupling(covers[:1])])

    def _waits(self, move: TimedMove, covers: list[Started], later: Instant) -> Iterator[TimedMove]:
        move = move.adding(Precedence(NOW, later))
        cases = [move.adding(offline=[(NOW, later)])]
        if covers:
            due = covers[0][1].plus(self._rule.transfer)
            cases = [
                move.adding(Precedence(later, due)),
                move.adding(Precedence(due, NOW), offline=[(NOW, later)]),
                move.adding(Precedence(NOW, due), Precedence(due, later), offline=[(due, later)]),
            ]
        for case in cases:
            yield case.adding(after=[_coupling(covers, later)])
            if not any(cover.gap.renewed for cover, _ in covers):
                yield case.adding(
                    Precedence(NOW, LATEST_EXPIRY),
                    _before(LATEST_EXPIRY, later),
                    online=[(LATEST_EXPIRY, later)],
                    after=[_coupling(covers, later, special=True)],
                )

    def _forfeits(self, move: TimedMove, covers: list[Started]) -> Iterator[TimedMove]:
        """The optimum gives up its older cover, which has cost it min(age, λ)."""
        start = covers[0][1]
        due = start.plus(self._rule.transfer)
        yield move.adding(Precedence(NOW, due), offline=[(start, NOW)])
        yield move.adding(Precedence(due, NOW), offline=[(start, due)])

    def _requests(
        self, move: TimedMove, closed: Started, covers: list[Started], *, special: bool
    ) -> Iterator[TimedMove]:
        """A request closes a gap. A copy that it renews gives back the rest of its advance."""
        (gap, sole), start = closed
        due, expiry = start.plus(self._rule.transfer), start.plus(gap.renewal.duration)
        move = move.adding(
            Precedence(start, NOW),
            Precedence(NOW, due) if gap.short else _before(due, NOW),
            Precedence(NOW, expiry) if gap.renewed else _before(expiry, NOW),
            before=[Placed(gap, (NOW,))],
            online=[(expiry, NOW)] if gap.renewed else [],
            offline=[(start, NOW if gap.short else due)],
        )
        cases = []
        if special != gap.renewed:  # it finds its regular copy, or the special one
            cases.append((move, True))
        if not gap.renewed and not (special and sole):
            cases.append((move.adding(online=[self._rule.a_transfer(NOW)]), False))
        for case, hit in cases:
            yield from self._endings(case, covers)
            yield from self._openings(case, gap, covers, hit=hit)

    def _endings(self, move: TimedMove, covers: list[Started]) -> Iterator[TimedMove]:
        """The request is the last of all, so the copy with the latest expiry is cut short."""
        running = move.adding(Precedence(NOW, LATEST_EXPIRY), online=[(LATEST_EXPIRY, NOW)])
        for case in running, move.adding(Precedence(LATEST_EXPIRY, NOW)):
            yield from self._forfeits(case, covers) if covers else [case]

    def _openings(
        self, move: TimedMove, closed: Gap, covers: list[Started], *, hit: bool
    ) -> Iterator[TimedMove]:
        """A new gap begins, and its copy is paid in advance. It may become a cover."""
        outlasted = [(cover._replace(sole=False), start) for cover, start in covers]
        for gap in self._gaps_after(closed, hit=hit):
            own = NOW.plus(gap.renewal.duration)
            paid = move.adding(online=[(NOW, own)], after=[Placed(gap, (NOW,))])
            cases = [(paid, LATEST_EXPIRY, covers, False)]
            if not gap.renewed:
                tied = paid.adding(Precedence(LATEST_EXPIRY, own), Precedence(own, LATEST_EXPIRY))
                cases = [
                    (paid.adding(_before(own, LATEST_EXPIRY)), LATEST_EXPIRY, covers, False),
                    (paid.adding(_before(LATEST_EXPIRY, own)), own, outlasted, True),
                    (tied, own, outlasted, False),
                ]
            for case, latest, older, sole in cases:
                yield case.adding(after=[_coupling(older, NOW, latest)])
                if len(older) < 2:
                    joined = [*older, (Cover(gap, sole), NOW)]
                    yield case.adding(after=[_coupling(joined, NOW, latest)])
