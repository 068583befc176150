"""The models' step equals the step of the real engine and policy, run on symbolic numbers.

For every order of the running timers and every requested server: if the engine's state matches the
model's before a request, it does so afterwards, and both have added the same allocated cost.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise, permutations, product
from types import SimpleNamespace
from typing import Any

import z3

from adversary.bounded.symbolic import Path, explore, term_of
from adversary.solver import Solver, Term, real
from proofs.evidence.induction import SERVER, State, Step, instances
from proofs.evidence.smt import Obligation
from proofs.inductions import adapted, online
from proofs.inductions.online import ALPHA, BETA, expiry, seen
from replication.engine import Clocked
from replication.policies.paper import Adaptive, Monitor, Predictive


def steps_agree(
    kind: type[Predictive | Adaptive], sizes: tuple[int, ...], *, every_order: bool = True
) -> Iterator[Obligation]:
    for servers in sizes:
        yield _first_request(kind, servers)
        for length in range(1, servers + 1):
            orders = list(permutations(range(servers), length))
            for queue, server in product(orders if every_order else orders[:1], range(servers)):
                yield _later_request(kind, servers, queue, server)


def _system(kind: type[Predictive | Adaptive], servers: int, path: Path) -> Any:
    policy = kind()
    vars(policy).update(alpha=path.number(ALPHA), beta=path.number(BETA))
    return Clocked(policy, Fraction(1), [Fraction(1)] * servers)


def _matches(system: Any, state: State, last: int | Term) -> list[Term]:
    """The engine holds just the unexpired copies, with the model's expiries, in order."""
    queue = system._queue
    ends = [term_of(system._timers[server]) for server in queue]
    facts = [term_of(system._now) == state.now, z3.BoolVal(system._holders == set(queue))]
    for server in system.servers:
        end = expiry(state, z3.IntVal(server))
        if server in queue:
            facts += [ends[queue.index(server)] == end, end >= state.now]
        else:
            facts += [end < state.now, last != server]
    for (server, early), (_, late) in pairwise(zip(queue, ends, strict=True)):
        facts.append(z3.If(last == server, early < late, early <= late))
    return facts


def _monitors(system: Any, state: State, server: int) -> list[Term]:
    if not isinstance(system._policy, Adaptive):
        return []
    monitor, (before, length) = system.shared, system.state[server]
    return [
        z3.BoolVal(monitor.special_since is None and monitor.warm_up_left == 0),
        term_of(monitor.online_upper) == state.upper,
        term_of(monitor.optimum_lower) == state.lower,
        term_of(monitor.latest_request) == state.now,
        term_of(before) == state.at(z3.IntVal(server)),
        term_of(length) == state.length(z3.IntVal(server)),
    ]


def _first_request(kind: type[Predictive | Adaptive], servers: int) -> Obligation:
    start = (
        adapted.START if kind is Adaptive else online.start(online.predicted(online.FIRST_WITHIN))
    )
    state = SimpleNamespace(**start)

    def run(path: Path) -> list[Term]:
        system = _system(kind, servers, path)
        system._serve(0, path.decide(online.FIRST_WITHIN))
        facts = [term_of(system._cost) == 0, z3.BoolVal(not any(system.state[1:]))]
        return [*facts, *_matches(system, state, 0), *_monitors(system, state, 0)]

    goals = [z3.And(condition, *facts) for condition, facts in explore(run, adapted.PARAMETERS)]
    return Obligation(f"r0 on {servers} servers", adapted.PARAMETERS, z3.Or(goals))


def _later_request(
    kind: type[Predictive | Adaptive], servers: int, queue: tuple[int, ...], server: int
) -> Obligation:
    def table(name: str) -> Any:
        values = z3.RealVector(name, servers)
        return lambda x: _select(values, x)

    numbers = {name: z3.Real(name) for name in ("now", "allocated", "lower", "upper")}
    old = SimpleNamespace(
        **numbers, last=z3.Const("last", SERVER), at=table("at"), length=table("length")
    )
    request = SimpleNamespace(
        **online.REQUEST | {"server": z3.IntVal(server), "keeper": z3.IntVal(queue[-1])}
    )
    step: Step = (adapted.adapted if kind is Adaptive else online.algorithm_1)(old, request)
    new = SimpleNamespace(**step.sets)
    everyone = [z3.IntVal(s) for s in range(servers)]
    # The model's terms get names, so that each path mentions them without rebuilding them.
    ends = {s: z3.simplify(expiry(old, everyone[s])) for s in queue}
    after = {
        name: z3.Real(f"new_{name}") for name in ("now", "lower", "upper") if name in step.sets
    }
    named = SimpleNamespace(**after, at=table("new_at"), length=table("new_length"))
    definitions = [getattr(named, name) == getattr(new, name) for name in after]
    definitions += [
        getattr(named, f)(x) == getattr(new, f)(x) for f in ("at", "length") for x in everyone
    ]

    def before(path: Path) -> Any:
        system = _system(kind, servers, path)
        system._now, system._storage_rate = path.number(old.now), Fraction(len(queue))
        system._holders, system._queue = set(queue), list(queue)
        system._timers = {s: path.number(end) for s, end in ends.items()}
        return system

    idle = before(Path(Solver(), []))
    premises = [*adapted.PARAMETERS, request.time >= old.now, old.last >= 0, old.last < servers]
    premises += _matches(idle, old, old.last)
    premises += instances(
        (fact(old) for fact in online.history(online.short_or_full).values()), everyone
    )
    overhang = z3.Sum([z3.If(old.last == s, real(0), end - old.now) for s, end in ends.items()])
    rise = new.allocated - old.allocated + overhang

    def run(path: Path) -> list[Term]:
        system, untouched = before(path), [object() for _ in range(servers)]
        if kind is Adaptive:
            system.shared = Monitor._make(
                [*map(path.number, (old.upper, old.lower, old.now)), 0, None]
            )
            own = path.number(old.at(request.server)), path.number(old.length(request.server))
            untouched[server] = own if path.decide(seen(old, request.server)) else None
        system.state = list(untouched)
        while system._fire_next_before(path.number(request.time)):
            pass
        system._pass_time(path.number(request.time))
        system._serve(server, path.decide(request.within))
        others_as_before = all(
            system.state[s] is untouched[s] for s in range(servers) if s != server
        )
        return [
            term_of(system._cost + system._overhang(server)) == rise,
            z3.BoolVal(others_as_before),
            *_matches(system, named, server),
            *_monitors(system, named, server),
        ]

    paths = [z3.And(condition, *facts) for condition, facts in explore(run, premises)]
    allowed = instances([*step.assumes, online.latest_keeps_ties(old, request)], everyone)
    name = f"{servers} servers, timers in the order {queue}, a request at {server}"
    return Obligation(name, premises + definitions, z3.And(*allowed, z3.Or(paths)))


def _select(values: list[Term], server: Term) -> Term:
    if z3.is_int_value(server):
        return values[server.as_long()]
    chosen = values[0]
    for index, value in enumerate(values[1:], 1):
        chosen = z3.If(server == index, value, chosen)
    return chosen
