"""Drives a proof's model along a real run."""

from fractions import Fraction
from types import SimpleNamespace

import z3

from adversary.solver import Solver
from proofs.rules.induction import instances as at_servers


def fails(obligations):
    """Whether some obligation has a counterexample. It stops at the first, and exports nothing."""
    return any(Solver(*premises, z3.Not(goal)).satisfiable() for _, premises, goal in obligations)


class Trace:
    """Runs a model on real numbers, checking its assumptions and invariant."""

    def __init__(self, model, servers, **constants):
        self.model, self.servers = model, [z3.IntVal(server) for server in range(servers)]
        self.constants = [(z3.Const(name, term.sort()), term) for name, term in constants.items()]
        self.settle(model.start)

    def value(self, term):
        return z3.simplify(z3.substitute(term, *self.constants))

    def number(self, name):
        return Fraction(getattr(self.state, name).as_string())

    def require(self, facts):
        assert z3.is_true(self.value(z3.And(at_servers(facts, self.servers))))

    def settle(self, values):
        def table(function):
            entries = [self.value(function(server)) for server in self.servers]
            return lambda server: entries[self.value(server).as_long()]

        self.state = SimpleNamespace(
            **{k: table(v) if callable(v) else self.value(v) for k, v in values.items()}
        )
        for name, total in self.model.totals.items():
            setattr(
                self.state,
                name,
                self.value(z3.Sum([total.term(self.state, x) for x in self.servers])),
            )
        self.require(conjunct(self.state) for conjunct in self.model.invariant.values())

    def step(self, **event):
        assumes, sets = self.model.step(self.state, SimpleNamespace(**event))
        self.require(assumes)
        self.settle({name: getattr(self.state, name) for name in self.model.start} | sets)


def keepers(run):
    """Before each later request: the server whose copy ends last, the latest on a tie."""
    ends = {}
    for index, (request, service) in enumerate(
        zip(run.instance.requests, run.services, strict=True)
    ):
        if index:
            yield z3.IntVal(max(ends, key=ends.get))
        ends[request.server] = (request.time + service.duration, index)
