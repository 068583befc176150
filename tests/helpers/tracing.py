"""Changes a claim's proof, and drives a proof's machine along a real run."""

from dataclasses import replace

import z3

from adversary.solver import Solver
from proofs.catalogue import CATALOGUE
from proofs.rules.induction import Induction
from proofs.rules.logic import And, If
from proofs.rules.smt import lemmas_of
from proofs.rules.terms import Assignment, at_server, fraction, instantiated, name_of, simplified
from proofs.rules.unknowns import X, numbered


def fails(obligations):
    """Whether some obligation has a counterexample. It stops at the first, and exports nothing."""
    return any(Solver(*premises, z3.Not(goal)).satisfiable() for _, premises, goal in obligations)


def claim_fails(claim):
    return fails(claim.evidence.obligations(claim))


def inductions(name):
    arguments = getattr(CATALOGUE[name].evidence, "arguments", ())
    return [argument for argument in arguments if isinstance(argument, Induction)]


def induction(name):
    return inductions(name)[0]


def changed(name, argument, **changes):
    """The claim, with some fields of one of its arguments changed."""
    claim = CATALOGUE[name]
    arguments = [replace(a, **changes) if a is argument else a for a in claim.evidence.arguments]
    return replace(
        claim, evidence=replace(claim.evidence, arguments=arguments, deep_arguments=None)
    )


def using(name, lemma):
    """The claim, with `lemma` in place of the claim of that id among those that it uses."""
    claim = CATALOGUE[name]
    assert CATALOGUE[lemma.id] in claim.uses
    return replace(claim, uses=tuple(lemma if used.id == lemma.id else used for used in claim.uses))


def rewritten(facts, values):
    """The facts, with values in place of some unknowns."""
    return {name: Assignment(values)(fact) for name, fact in facts.items()}


def step_fails(name, each_step):
    """Take the claim's own inductions as given, since `verify` proves them, and try these facts."""
    own = inductions(name)
    trial = Induction(own[0].machine, each_step=each_step, totals=own[0].totals)
    return fails(trial.obligations([*lemmas_of(CATALOGUE[name]), *own]))


class Trace:
    """Runs a machine on real numbers, checking its assumptions, and the invariant of a `proof`.

    Constants and events are given by name. A function of a server is given as a list.
    """

    def __init__(self, machine, servers, proof=None, **constants):
        self.machine, self.servers = machine, [numbered(server) for server in range(servers)]
        self.proof = proof or Induction(machine)
        self.constants, self.state = self._named(machine.constants, constants), {}
        self._fixed = Assignment(self.constants)
        self.require(machine.given)
        self._settle({each: self.value(machine.initially(each)) for each in machine.variables})

    @classmethod
    def of(cls, proof, servers, **constants):
        return cls(proof.machine, servers, proof, **constants)

    def value(self, term):
        return simplified(self._fixed(term))

    def number(self, term):
        return fraction(self.value(term))

    def require(self, facts):
        assert z3.is_true(self.value(And(*instantiated(facts, self.servers))))

    def step(self, sums=(), **event):
        """`sums` are the events that are sums over all servers."""
        values = self.constants | self.state | self._named(self.machine.event, event)
        self._fixed = Assignment(values)
        self._fixed = Assignment(values | self._sums(sums))
        self.require([*self.machine.assumes, *self.proof.each_step.values()])
        self._settle({x: self.value(self.machine.after(x)) for x in self.machine.variables})

    def end(self):
        self.require([*self.machine.at_the_end, *self.proof.conclusion.values()])

    def _settle(self, state):
        self.state = {
            key: self._table([at_server(value, x) for x in self.servers])
            if key.children()
            else value
            for key, value in state.items()
        }
        self._fixed = Assignment(self.constants | self.state)
        self._fixed = Assignment(self.constants | self.state | self._sums(self.proof.totals))
        self.require(self.proof.invariant.values())

    def _sums(self, totals):
        return {
            total.value: self.value(sum(at_server(total.term, x) for x in self.servers))
            for total in totals
        }

    def _named(self, unknowns, values):
        named = {}
        for unknown in unknowns:
            if (value := values.get(name_of(unknown))) is not None:
                if isinstance(value, list):
                    value = self._table([Assignment({unknown: v})(unknown) for v in value])
                named[unknown] = value
        return named

    def _table(self, entries):
        table, *others = map(simplified, entries)
        for server, entry in zip(self.servers[1:], others, strict=True):
            table = If(server == X, entry, table)
        return table


def keepers(run):
    """Before each later request: the server whose copy ends last, the latest on a tie."""
    ends = {}
    for index, (request, service) in enumerate(
        zip(run.instance.requests, run.services, strict=True)
    ):
        if index:
            yield max(ends, key=ends.get)
        ends[request.server] = (request.time + service.duration, index)
