"""A forward simulation: the real engine and policy, run on symbolic numbers, take the model's step.

For every order of the running timers and every requested server: if the engine's state matches the
model's before a request, it does so afterwards, and both have added the same allocated cost and
the same number of transfers. `refinements` says what matching means for each policy's memory.
"""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, permutations, product
from types import SimpleNamespace
from typing import Any

import z3

from adversary.searching.symbolic import SymbolicPath, explore, term_of
from adversary.solver import Solver, Term, real
from proofs.paper.s03_algorithm import online
from proofs.paper.s03_algorithm.online import expiry, seen
from proofs.paper.s03_algorithm.refinements import PredictiveRefinement
from proofs.paper.s08_mispredictions.adapted import PARAMETERS
from proofs.rules.induction import FIRST, Induction, State, instances
from proofs.rules.smt import Obligation
from replication.engine import Engine, Snapshot, Timer
from replication.policy import Policy


def steps_agree(
    refinement: PredictiveRefinement, most_servers: int, every_order_up_to: int
) -> Iterator[Obligation]:
    """Yield the obligations for 2 to `most_servers` servers.

    On up to `every_order_up_to` servers, try every order of the timers. On more, try only the order
    0, 1, 2, ..., and only one requested server without a timer.
    """
    for _, start in refinement.starts():  # the steps below take this invariant as given
        yield from Induction(
            PARAMETERS, start, online.REQUEST, refinement.step, refinement.basic_invariant()
        )()
    for servers in range(2, most_servers + 1):
        for parameters, start in refinement.starts():
            yield _first_request(refinement, servers, parameters, start)
        for length in range(1, servers + 1):
            orders, requested = list(permutations(range(servers), length)), range(servers)
            if servers > every_order_up_to:
                orders, requested = orders[:1], requested[: length + 1]
            for queue, server in product(orders, requested):
                yield _later_request(refinement, servers, queue, server)


def _engine(policy: Policy, servers: int) -> Engine:
    engine = Engine(policy, Fraction(1), [Fraction(1)] * servers)
    engine.knows_time = False
    return engine


class _OneEntry:
    """Stands in for `system.state`. Code that touches another server's memory is refused."""

    def __init__(self, server: int, memory: object) -> None:
        self._server, self._memory = server, memory

    def __getitem__(self, server: int) -> object:
        self._allow(server)
        return self._memory

    def __setitem__(self, server: int, memory: object) -> None:
        self._allow(server)
        self._memory = memory

    def _allow(self, server: int) -> None:
        if server != self._server:
            raise LookupError(f"it touches the memory of server {server}, and the model does not")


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

    def match(self, snapshot: Snapshot) -> list[Term]:
        """The engine holds just the unexpired copies, with the model's expiries, in order."""
        queue = tuple(server for server, _ in snapshot.timers)
        return [
            term_of(snapshot.now) == self.state.now,
            self._in_order(queue) if set(snapshot.holders) == set(queue) else z3.BoolVal(False),
            *(term_of(end) == self._ends[server] for server, end in snapshot.timers),
        ]


def _first_request(
    refinement: PredictiveRefinement,
    servers: int,
    parameters: Mapping[str, int],
    start: Mapping[str, Any],
) -> Obligation:
    state = SimpleNamespace(**start)
    copies = _Copies(state, 0, servers)

    def run(path: SymbolicPath) -> list[Term]:
        engine = _engine(refinement.symbolic_policy(path, **parameters), servers)
        engine.run([(0, 0, path.decide(online.FIRST_WITHIN))], 1)
        after = engine.snapshot()
        return [
            term_of(after.cost) == 0,
            z3.BoolVal(all(memory is None for memory in after.state[1:])),
            z3.BoolVal(after.requested_at == ((0, 0),)),
            *copies.match(after),
            *refinement.remembers(state, FIRST, after.state[0], after.shared),
        ]

    paths = [z3.And(condition, *facts) for condition, facts in explore(run, PARAMETERS)]
    return Obligation(f"r0 on {servers} servers", PARAMETERS, z3.Or(paths))


class _ModelStep:
    """The model's step for a request at `server`, while timers run in the order of `queue`."""

    def __init__(
        self, refinement: PredictiveRefinement, servers: int, queue: tuple[int, ...], server: int
    ) -> None:
        everyone = [z3.IntVal(each) for each in range(servers)]
        _, variables = refinement.starts()[0]
        self.old = old = _unknown_state(variables, "", servers)
        self.request = SimpleNamespace(
            **online.REQUEST | {"server": everyone[server], "keeper": everyone[queue[-1]]}
        )
        self.ends = {each: z3.simplify(expiry(old, everyone[each])) for each in queue}
        assumes, sets = refinement.step(old, self.request)
        self.assumes = instances([*assumes, online.latest_keeps_ties(old, self.request)], everyone)
        self.invariant = instances(
            (fact(old) for fact in refinement.basic_invariant().values()), everyone
        )

        # The new terms get names, so that each path mentions them without rebuilding them.
        self.new = _unknown_state(variables, "new_", servers)
        self.definitions: list[Term] = []
        for name, value in sets.items():
            named = getattr(self.new, name)
            if callable(value):
                self.definitions += [named(x) == value(x) for x in everyone]
            else:
                self.definitions.append(named == value)

        overhang_before = [
            z3.If(old.last == each, real(0), end - old.now) for each, end in self.ends.items()
        ]
        self.rise = self.new.allocated - old.allocated + z3.Sum(overhang_before)
        """What the engine's cost and overhang must add up to after the step.

        The allocated cost is their sum, and the engine is restored with a cost of 0.
        """

    def copies_before(self, path: SymbolicPath) -> Snapshot:
        timers = tuple(Timer(server, path.number(end)) for server, end in self.ends.items())
        return Snapshot(path.number(self.old.now), tuple(self.ends), timers, [], None)


def _later_request(
    refinement: PredictiveRefinement, servers: int, queue: tuple[int, ...], server: int
) -> Obligation:
    model = _ModelStep(refinement, servers, queue, server)
    old, new, request = model.old, model.new, model.request
    premises = [
        *PARAMETERS,
        request.time >= old.now,
        z3.And(old.last >= 0, old.last < servers),
        *_Copies(old, old.last, servers).match(model.copies_before(SymbolicPath(Solver(), []))),
        *model.invariant,
    ]
    copies, missed = _Copies(new, server, servers), online.missed(old, request)
    model_agrees_by_transfers = {0: z3.Not(missed), 1: missed}  # any other number is a mismatch

    def run(path: SymbolicPath) -> list[Term]:
        # After r0, only the memory may say what is left of a warm-up.
        engine = _engine(refinement.symbolic_policy(path, warm_up=None), servers)
        own, shared = refinement.memory(old, request.server, path)
        memories: Any = _OneEntry(server, own)
        before = model.copies_before(path)._replace(state=memories, shared=shared)
        if path.decide(seen(old, request.server)):
            before = before._replace(requested_at=((server, path.number(old.at(request.server))),))
        engine.restore(before)
        engine.run([(path.number(request.time), server, path.decide(request.within))], 1)
        after = engine.snapshot()
        clocks = dict(after.requested_at)
        return [
            term_of(after.cost + engine.overhang(server)) == model.rise,
            model_agrees_by_transfers.get(engine.state.transfers, z3.BoolVal(False)),
            z3.BoolVal(clocks.keys() == {server}),
            term_of(clocks.get(server, -1)) == new.now,
            *copies.match(after),
            *refinement.remembers(new, request.server, after.state[server], after.shared),
        ]

    paths = [z3.And(condition, *facts) for condition, facts in explore(run, premises)]
    name = f"{servers} servers, timers in the order {queue}, server {server}"
    return Obligation(name, premises + model.definitions, z3.And(*model.assumes, z3.Or(paths)))


def _unknown_state(variables: Mapping[str, Any], prefix: str, servers: int) -> State:
    """Make a state of unknowns. A variable that is per server gets one for each server."""
    state: dict[str, Term | Callable[[Term], Term]] = {}
    for name, like in variables.items():
        if callable(like):
            sort = like(FIRST).sort()
            entries = [z3.Const(f"{prefix}{name}_{server}", sort) for server in range(servers)]
            state[name] = partial(_select, entries)
        else:
            state[name] = z3.Const(prefix + name, like.sort())
    return SimpleNamespace(**state)


def _select(values: list[Term], server: Term) -> Term:
    if z3.is_int_value(server):
        return values[server.as_long()]
    chosen = values[0]
    for index, value in enumerate(values[1:], 1):
        chosen = z3.If(server == index, value, chosen)
    return chosen
