"""An exact model of a local rule on a fixed number of servers, as a priced timed automaton.

There is one part, taken just after a request. It lists the servers that have been used, the one
requested last at the end, and its times are those of their latest requests.

The offline side keeps some gaps, a gap being the time from a request to the next one at its
server. It pays their lengths, λ for each request that ends none of them, and the time that none of
them spans. The least such price is the optimum.
"""

from collections.abc import Iterator, Sequence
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
from adversary.models.real_time.zones import Instant, Precedence


class UsedServer(NamedTuple):
    renewal: Renewal
    kept: bool
    """The offline side keeps the gap that is open."""
    within: bool
    """That gap is known to be at most λ. With any predictions, nothing is known."""

    def __repr__(self) -> str:
        words = [repr(self.renewal), "kept" if self.kept else "dropped"]
        return " ".join([*words, "within"] if self.within else words)


class FewServers:
    def __init__(self, rule: TickedRule, *, correct: bool, servers: int) -> None:
        self._rule, self._correct, self._servers = rule, correct, servers

    def starts(self) -> Iterator[TimedMove]:
        for server in self._renewed(self._rule.start, hit=True, came_within=False):
            yield TimedMove(1, after=(Placed((server,), (Instant(0),)),))

    def moves(self, location: Any) -> Iterator[TimedMove]:
        servers: tuple[UsedServer, ...] = location
        times, arrival = tuple(map(Instant, range(len(servers)))), Instant(len(servers))
        part, step = Placed(servers, times), (times[-1], arrival)
        kept = sum(server.kept for server in servers)
        if not kept:  # the instance ends
            yield TimedMove(len(servers), before=(part,))
        waiting = TimedMove(len(servers) + 1, (part,), offline=(step,) * max(kept, 1))
        waiting = waiting.adding(Precedence(*step))
        for server, time in zip(servers, times, strict=True):
            if server.within:
                waiting = waiting.adding(Precedence(arrival, time.plus(self._rule.transfer)))
        for move, holders in self._storage(waiting, servers, times, arrival):
            for asked in range(min(len(servers) + 1, self._servers)):
                yield from self._requests(move, asked, arrival, hit=asked in holders)

    def first_cuts(self, location: Any, size: int) -> list[Cut]:
        return by_order(size)

    def _storage(
        self,
        move: TimedMove,
        servers: Sequence[UsedServer],
        times: Sequence[Instant],
        arrival: Instant,
    ) -> Iterator[tuple[TimedMove, set[int]]]:
        """Yield each way in which the copies last until `arrival`, with those that do."""
        now, places = times[-1], range(len(servers))
        ends = [times[place].plus(servers[place].renewal.duration) for place in places]
        for keeper in places:  # its copy ends last, so it stays; of equals, the newer one does
            others = [place for place in places if place != keeper]
            last = [
                Precedence(ends[place], ends[keeper], strict=place > keeper) for place in others
            ]
            for fates in product(("gone", "goes", "stays"), repeat=len(others)):
                case, holders = move.adding(*last, online=[(now, arrival)]), {keeper}
                for place, fate in zip(others, fates, strict=True):
                    end = ends[place]
                    if fate == "gone":
                        case = case.adding(Precedence(end, now, strict=True))
                    elif fate == "goes":
                        between = Precedence(now, end), Precedence(end, arrival, strict=True)
                        case = case.adding(*between, online=[(now, end)])
                    else:
                        case = case.adding(Precedence(arrival, end), online=[(now, arrival)])
                        holders.add(place)
                yield case, holders

    def _requests(
        self, move: TimedMove, asked: int, arrival: Instant, *, hit: bool
    ) -> Iterator[TimedMove]:
        """`asked` is a place in the list, or the one past its end for a server's first request."""
        rule, (location, times) = self._rule, move.before[0]
        servers: tuple[UsedServer, ...] = location  # type: ignore[assignment]
        is_first = asked == len(servers)
        if not hit:
            move = move.adding(online=[rule.a_transfer(arrival)])
        if is_first or not servers[asked].kept:
            move = move.adding(offline=[rule.a_transfer(arrival)])
        cases = [(move, False)]
        if not is_first and (self._correct or rule.reads_came_within):
            short = Precedence(arrival, times[asked].plus(rule.transfer))
            cases = [
                (move.adding(short if came_within else short.negated()), came_within)
                for came_within in ([servers[asked].within] if self._correct else BOTH)
            ]
        memory = rule.start if is_first else servers[asked].renewal.memory
        others = servers[:asked] + servers[asked + 1 :]
        later = (*times[:asked], *times[asked + 1 :], arrival)
        for case, came_within in cases:
            for server in self._renewed(memory, hit=hit, came_within=came_within):
                yield case.adding(after=[Placed((*others, server), later)])

    def _renewed(self, memory: str, *, hit: bool, came_within: bool) -> Iterator[UsedServer]:
        for within, kept in product(BOTH, BOTH):
            is_short = within and self._correct
            if kept or not is_short:  # some optimum keeps every gap of at most λ
                yield UsedServer(self._rule.step(memory, within, hit, came_within), kept, is_short)
