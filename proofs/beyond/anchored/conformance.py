"""The model's step equals the step of the real engine and policy, by symbolic execution.

For every order of the running timers and every request that the predictions allow: if the engine's
state matches the model's before the request, it does so afterwards, and both add the same cost.
The times and the linger are unknowns.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise, permutations
from types import SimpleNamespace

import z3

from adversary.searching.symbolic import SymbolicPath, explore, term_of
from adversary.solver import Term, real, when
from proofs.beyond.anchored.model import (
    ANY_LINGER,
    HOLDERS,
    LINGER,
    holds_copy,
    is_anchor,
    other_is_the_oldest,
)
from proofs.paper.s03_algorithm import online
from proofs.rules.induction import State, instances, unknown
from proofs.rules.smt import Obligation
from replication.engine import Engine, Snapshot, Timer
from replication.policies.anchored import EXPECTED, RECENT, Anchored

_END = z3.Real("end")
_NO_TRANSFER_YET = z3.Bool("no_transfer_yet")
"""Until the first transfer, `system.shared` is None instead of False."""


def symbolic_engine(kind: type[Anchored], servers: int, path: SymbolicPath) -> Engine:
    """Return an engine with λ = 1, whose policy has the unknown linger."""
    policy = kind()
    vars(policy)["linger"] = path.number(LINGER)
    engine = Engine(policy, Fraction(1), [Fraction(1)] * servers)
    engine.knows_time = False
    return engine


def steps_agree(
    most_servers: int, every_order_up_to: int, kind: type[Anchored] = Anchored
) -> Iterator[Obligation]:
    """Yield the obligations for 2 to `most_servers` servers.

    On more than `every_order_up_to` servers, the servers are numbered in the order of their timers.
    """
    for servers in range(2, most_servers + 1):
        step = _SymbolicStep(kind, servers)
        yield step.first_request()
        for length in range(servers + 1):
            orders = list(permutations(range(servers), length))
            if servers > every_order_up_to:
                orders = orders[:1]
            yield from map(step.later_request, orders)


class _Correspondence:
    """Which states of the engine match one state of the model.

    The engine has more: a server without a copy may have a timer for its recent `beyond`. That ends
    within λ of the `beyond`, and so before the server's next request.
    """

    def __init__(self, state: State, servers: int) -> None:
        everyone = [z3.IntVal(server) for server in range(servers)]
        self.state = state
        self.holds = [holds_copy(state, x) for x in everyone]
        self.marks = [_marks(state, x) for x in everyone]
        self.untimed = [_may_be_untimed(state, x) for x in everyone]
        open_storage = (when(state.soon(x), state.now - state.at(x)) for x in everyone)
        self.cost = state.short + state.extra + sum(open_storage, real(0))
        self._armed = {True: state.armed, False: z3.Not(state.armed), None: z3.Not(state.armed)}
        # Many paths ask the same, and terms are slow to build.
        self._may_end = [_may_end(state, x, _END) for x in everyone]
        self._fits = cache(self._server_fits)

    def running(self, timers: Sequence[tuple[int, Term]]) -> list[Term]:
        """Say that these timers may be running, in this order."""
        ends = [z3.substitute(self._may_end[server], (_END, end)) for server, end in timers]
        return [*ends, *(early <= late for (_, early), (_, late) in pairwise(timers))]

    def matches(self, snapshot: Snapshot) -> list[Term]:
        """Say that the engine's clock, cost, memory, timers and copies are the model's."""
        timers = {server: term_of(end) for server, end in snapshot.timers}
        return [
            term_of(snapshot.now) == self.state.now,
            term_of(snapshot.cost) == self.cost,
            self._armed.get(snapshot.shared, False),
            *self.running(list(timers.items())),
            *(
                self._fits(server, server in snapshot.holders, server in timers, mark)
                for server, mark in enumerate(snapshot.state)
            ),
        ]

    def _server_fits(self, server: int, holds: bool, timed: bool, mark: str | None) -> Term:
        marks = self.marks[server]
        if not timed:
            marks = {None: self.untimed[server]}
        return z3.And(self.holds[server] == holds, marks.get(mark, False))


def _marks(state: State, server: Term) -> dict[str | None, Term]:
    """When a server whose timer runs has which entry in `system.state`."""
    lingers = z3.And(is_anchor(state, server), z3.Not(state.recent))
    recent = z3.Not(z3.Or(state.soon(server), lingers))
    return {EXPECTED: state.soon(server), None: lingers, RECENT: recent}


def _may_end(state: State, server: Term, end: Term) -> Term:
    deadline = state.at(server) + 1
    if_not_open = z3.If(is_anchor(state, server), end == state.until, end <= deadline)
    return z3.And(end >= state.now, z3.If(state.soon(server), end == deadline, if_not_open))


def _may_be_untimed(state: State, server: Term) -> Term:
    expired = z3.Implies(is_anchor(state, server), state.until < state.now)
    return z3.And(z3.Not(state.soon(server)), expired)


class _SymbolicStep:
    """One step of the model on so many servers, from any state that meets `HOLDERS`."""

    def __init__(self, kind: type[Anchored], servers: int) -> None:
        self._kind, self._servers = kind, servers
        everyone = [z3.IntVal(server) for server in range(servers)]
        old, new = _unknown_state("old"), _unknown_state("new")
        self._request = request = SimpleNamespace(**HOLDERS.event)
        self._before, self._after = _Correspondence(old, servers), _Correspondence(new, servers)
        self._premises = [
            *ANY_LINGER,
            _in_range(servers, old.last, old.oldest, old.anchor, request.server),
            *instances((fact(old) for fact in HOLDERS.invariant.values()), everyone),
            *online.arrive(old, request).assumes,
            *instances(online.keep_promises(old, request).assumes, everyone),
        ]
        assumes, sets = HOLDERS.step(old, request)
        self._goals = [
            *instances(assumes, everyone),
            _in_range(servers, new.last, new.oldest, new.anchor),
        ]
        # The new terms get names, so that each path mentions them without rebuilding them.
        self._definitions = [request.other == _oldest_other(old, request, everyone)]
        for name, value in sets.items():
            if callable(value):
                self._definitions += [getattr(new, name)(x) == value(x) for x in everyone]
            else:
                self._definitions.append(getattr(new, name) == value)

    def first_request(self) -> Obligation:
        start = _Correspondence(SimpleNamespace(**HOLDERS.start), self._servers)

        def run(path: SymbolicPath) -> list[Term]:
            engine = symbolic_engine(self._kind, self._servers, path)
            engine.request(0, 0, path.decide(online.FIRST_WITHIN))
            return start.matches(engine.snapshot())

        paths = [z3.And(condition, *facts) for condition, facts in explore(run, ANY_LINGER)]
        return Obligation(f"r0 on {self._servers} servers", ANY_LINGER, z3.Or(paths))

    def later_request(self, queue: tuple[int, ...]) -> Obligation:
        timers = [(server, z3.Real(f"old.end_{server}")) for server in queue]
        untimed = [fact for x, fact in enumerate(self._before.untimed) if x not in queue]
        premises = [*self._premises, *self._before.running(timers), *untimed]
        requested = [self._request.server == server for server in range(self._servers)]

        def run(path: SymbolicPath) -> list[Term]:
            engine = symbolic_engine(self._kind, self._servers, path)
            server = next(x for x, chosen in enumerate(requested) if path.decide(chosen))
            engine.restore(self._snapshot(path, timers, server))
            engine.request(
                path.number(self._request.time), server, path.decide(self._request.within)
            )
            return self._after.matches(engine.snapshot())

        paths = [z3.And(condition, *facts) for condition, facts in explore(run, premises)]
        return Obligation(
            f"{self._servers} servers, timers in the order {queue}",
            [*premises, *self._definitions],
            z3.And(*self._goals, z3.Or(paths)),
        )

    def _snapshot(
        self, path: SymbolicPath, timers: Sequence[tuple[int, Term]], server: int
    ) -> Snapshot:
        before, old = self._before, self._before.state
        marks: list[str | None] = [None] * self._servers
        for x, _ in timers:
            marks[x] = next(mark for mark, fact in before.marks[x].items() if path.decide(fact))
        shared: bool | None = path.decide(old.armed)
        if not shared and path.decide(_NO_TRANSFER_YET):
            shared = None
        return Snapshot(
            now=path.number(old.now),
            holders=tuple(x for x, holds in enumerate(before.holds) if path.decide(holds)),
            timers=tuple(Timer(x, path.number(end)) for x, end in timers),
            state=marks,
            shared=shared,
            cost=path.number(before.cost),
            requested_at=((server, path.number(old.at(server))),),
        )


def _in_range(servers: int, *named: Term) -> Term:
    return z3.And([z3.And(x >= 0, x < servers) for x in named])


def _unknown_state(prefix: str) -> State:
    variables = {name: unknown(f"{prefix}.{name}", like) for name, like in HOLDERS.start.items()}
    return SimpleNamespace(**variables)


def _oldest_other(old: State, request: State, everyone: Sequence[Term]) -> Term:
    """A choice of `other` that the model allows, so that it has a step for each request."""
    chosen = request.server
    for candidate in everyone:
        allowed = other_is_the_oldest(old, SimpleNamespace(server=request.server, other=candidate))
        chosen = z3.If(z3.And(instances([allowed], everyone)), candidate, chosen)
    return chosen
