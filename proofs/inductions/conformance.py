"""The models' step equals the step of the real engine and policy, run on symbolic numbers.

For every order of the running timers and every requested server: if the engine's state matches the
model's before a request, it does so afterwards, and both have added the same allocated cost and
the same number of transfers.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, permutations, product
from types import SimpleNamespace
from typing import Any

import z3

from adversary.bounded.symbolic import Path, explore, term_of
from adversary.solver import Solver, Term, real
from proofs.evidence.induction import SERVER, Action, State, instances
from proofs.evidence.smt import Obligation
from proofs.inductions import adapted, online
from proofs.inductions.online import ALPHA, BETA, expiry, seen
from replication.engine import Engine, Snapshot, Timer
from replication.policies.paper import Adaptive, Monitor, Predictive

PolicyClass = type[Predictive | Adaptive]


Drive = Callable[[Engine, Any, int, bool], object]


def in_a_run(engine: Engine, time: Any, server: int, within: bool) -> None:
    """The loop of `simulate`, which writes out the usual steps of `Engine.request`."""
    engine.run([(time, server, within)], 1)


def steps_agree(
    kind: PolicyClass, sizes: tuple[int, ...], *, every_order: bool = True
) -> Iterator[Obligation]:
    for servers in sizes:
        yield _first_request(kind, servers)
        for length in range(1, servers + 1):
            orders = list(permutations(range(servers), length))
            for queue, server in product(orders if every_order else orders[:1], range(servers)):
                yield _later_request(kind, servers, queue, server, Engine.request)
                if queue == orders[0] or servers == 2:
                    yield _later_request(kind, servers, queue, server, in_a_run)


def _engine(kind: PolicyClass, servers: int, path: Path) -> Engine:
    policy = kind()
    vars(policy).update(alpha=path.number(ALPHA), beta=path.number(BETA))
    engine = Engine(policy, Fraction(1), [Fraction(1)] * servers)
    engine.knows_time = False
    return engine


class _Copies:
    """The model's copies at one request. Many paths ask the same, and terms are slow to build."""

    def __init__(self, state: State, last: int | Term, servers: int) -> None:
        self.state, self._last = state, last
        self._ends = [expiry(state, z3.IntVal(server)) for server in range(servers)]
        self._in_order = cache(self._order)

    def _order(self, queue: tuple[int, ...]) -> Term:
        now, last, ends = self.state.now, self._last, self._ends
        facts = [
            end >= now if server in queue else z3.And(end < now, last != server)
            for server, end in enumerate(ends)
        ]
        for early, late in pairwise(queue):
            facts.append(z3.If(last == early, ends[early] < ends[late], ends[early] <= ends[late]))
        return z3.And(facts)

    def match(self, moment: Snapshot) -> list[Term]:
        """The engine holds just the unexpired copies, with the model's expiries, in order."""
        queue = tuple(server for server, _ in moment.timers)
        return [
            term_of(moment.now) == self.state.now,
            self._in_order(queue) if set(moment.holders) == set(queue) else z3.BoolVal(False),
            *(term_of(end) == self._ends[server] for server, end in moment.timers),
        ]


def _agrees(kind: PolicyClass, moment: Snapshot, copies: _Copies, server: int) -> list[Term]:
    """After a request at `server`: the copies, and what the adapted algorithm tracks."""
    if kind is not Adaptive:
        return copies.match(moment)
    state, monitor, (before, length) = copies.state, moment.shared, moment.state[server]
    return [
        *copies.match(moment),
        z3.BoolVal(monitor.special_since is None and monitor.warm_up_left == 0),
        term_of(monitor.online_upper) == state.upper,
        term_of(monitor.optimum_lower) == state.lower,
        term_of(monitor.latest_request) == state.now,
        term_of(before) == state.at(z3.IntVal(server)),
        term_of(length) == state.length(z3.IntVal(server)),
    ]


def _first_request(kind: PolicyClass, servers: int) -> Obligation:
    start = (
        adapted.START if kind is Adaptive else online.start(online.predicted(online.FIRST_WITHIN))
    )
    copies = _Copies(SimpleNamespace(**start), 0, servers)

    def run(path: Path) -> list[Term]:
        engine = _engine(kind, servers, path)
        engine.request(0, 0, path.decide(online.FIRST_WITHIN))
        moment = engine.snapshot()
        facts = [term_of(moment.cost) == 0, z3.BoolVal(not any(moment.state[1:]))]
        return [*facts, *_agrees(kind, moment, copies, 0)]

    goals = [z3.And(condition, *facts) for condition, facts in explore(run, adapted.PARAMETERS)]
    return Obligation(f"r0 on {servers} servers", adapted.PARAMETERS, z3.Or(goals))


class _ModelStep:
    """The model's step for a request at `server`, while timers run in the order of `queue`."""

    def __init__(
        self, kind: PolicyClass, servers: int, queue: tuple[int, ...], server: int
    ) -> None:
        numbers = {name: z3.Real(name) for name in ("now", "allocated", "lower", "upper")}
        tables = {name: _table(name, servers) for name in ("at", "length")}
        self.old = old = SimpleNamespace(**numbers, **tables, last=z3.Const("last", SERVER))
        self.request = SimpleNamespace(
            **online.REQUEST | {"server": z3.IntVal(server), "keeper": z3.IntVal(queue[-1])}
        )
        step: Action = (adapted.adapted if kind is Adaptive else online.algorithm_1)(
            old, self.request
        )
        new, everyone = SimpleNamespace(**step.sets), [z3.IntVal(s) for s in range(servers)]
        self.ends = {s: z3.simplify(expiry(old, everyone[s])) for s in queue}
        # The new terms get names, so that each path mentions them without rebuilding them.
        after = {n: z3.Real(f"new_{n}") for n in ("now", "lower", "upper") if n in step.sets}
        self.new = SimpleNamespace(**after, **{n: _table(f"new_{n}", servers) for n in tables})
        self.definitions = [getattr(self.new, name) == getattr(new, name) for name in after]
        self.definitions += [
            getattr(self.new, name)(x) == getattr(new, name)(x) for name in tables for x in everyone
        ]
        left = [z3.If(old.last == s, real(0), end - old.now) for s, end in self.ends.items()]
        self.rise = new.allocated - old.allocated + z3.Sum(left)
        """What the step pays, with the regular copies that it leaves running."""
        history = (fact(old) for fact in online.history(online.short_or_full).values())
        self.history = instances(history, everyone)
        ties = online.latest_keeps_ties(old, self.request)
        self.assumes = instances([*step.assumes, ties], everyone)

    def before(self, path: Path, state: list[Any], shared: object = None) -> Snapshot:
        timers = tuple(Timer(server, path.number(end)) for server, end in self.ends.items())
        return Snapshot(path.number(self.old.now), tuple(self.ends), timers, state, shared)


def _later_request(
    kind: PolicyClass, servers: int, queue: tuple[int, ...], server: int, drive: Drive
) -> Obligation:
    model = _ModelStep(kind, servers, queue, server)
    old, request = model.old, model.request
    premises = [*adapted.PARAMETERS, request.time >= old.now, old.last >= 0, old.last < servers]
    premises += _Copies(old, old.last, servers).match(
        model.before(Path(Solver(), []), [None] * servers)
    )
    premises += model.history
    copies, missed = _Copies(model.new, server, servers), online.missed(old, request)
    transfers = {0: z3.Not(missed), 1: missed}

    def run(path: Path) -> list[Term]:
        engine, monitor = _engine(kind, servers, path), None
        untouched = [object() for _ in range(servers)]
        if kind is Adaptive:
            upper, lower, latest = map(path.number, (old.upper, old.lower, old.now))
            monitor = Monitor(upper, lower, latest, warm_up_left=0)
            own = path.number(old.at(request.server)), path.number(old.length(request.server))
            untouched[server] = own if path.decide(seen(old, request.server)) else None
        engine.restore(model.before(path, list(untouched), monitor))
        drive(engine, path.number(request.time), server, path.decide(request.within))
        moment = engine.snapshot()
        others = (moment.state[s] is untouched[s] for s in range(servers) if s != server)
        return [
            term_of(moment.cost + engine.overhang(server)) == model.rise,
            transfers.get(engine.state.transfers, z3.BoolVal(False)),
            z3.BoolVal(all(others)),
            *_agrees(kind, moment, copies, server),
        ]

    paths = [z3.And(condition, *facts) for condition, facts in explore(run, premises)]
    name = f"{drive.__name__}: {servers} servers, timers in the order {queue}, server {server}"
    return Obligation(name, premises + model.definitions, z3.And(*model.assumes, z3.Or(paths)))


def _table(name: str, servers: int) -> Callable[[Term], Term]:
    return partial(_select, z3.RealVector(name, servers))


def _select(values: list[Term], server: Term) -> Term:
    if z3.is_int_value(server):
        return values[server.as_long()]
    chosen = values[0]
    for index, value in enumerate(values[1:], 1):
        chosen = z3.If(server == index, value, chosen)
    return chosen
