"""Proof by Z3. The prover negates each goal itself, and checks that the premises can be met."""

import importlib.util
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import z3

from adversary.solver import RESTART_SECONDS, Solver, Term, ask_cvc5, smt_lib
from proofs.outcome import counted
from proofs.rules.claim import Claim, Evidence, Finding, Scope, Verdict

CVC5_SECONDS = 10


class Obligation(NamedTuple):
    name: str
    premises: Sequence[Term]
    goal: Term


@dataclass(frozen=True)
class Chained:
    """The obligations of one proof and then of another, which the report can still tell apart."""

    first: Callable[[], Iterable[Obligation]]
    then: Callable[[], Iterable[Obligation]]

    def __call__(self) -> Iterable[Obligation]:
        return [*self.first(), *self.then()]


@dataclass(frozen=True)
class Proof(Evidence):
    """Obligations that stand alone: the claim's `uses` affect only its grade.

    `Inductive`, by contrast, also assumes the invariants of the claims that it uses.
    """

    obligations: Callable[[], Iterable[Obligation]]
    """A function, or an `Induction`, which yields its obligations when it is called."""
    method: str = "Z3"
    covers: Scope = field(default_factory=Scope)
    deep_obligations: Callable[[], Iterable[Obligation]] | None = None
    slow: bool = False
    deep_covers: Scope | None = None
    verdict = Verdict.PROVED

    def scope(self, deep: bool) -> Scope:
        if deep and self.deep_covers:
            return self.deep_covers
        return self.covers

    def check(self, claim: Claim, deep: bool) -> Finding:
        obligations = (deep and self.deep_obligations) or self.obligations
        return prove(claim.id, obligations(), second_opinion=deep)


def prove(name: str, obligations: Iterable[Obligation], *, second_opinion: bool = False) -> Finding:
    """A failed obligation is a gap in a proof, not a replayed counterexample: it is `unknown`."""
    scripts: dict[str, str] = {}
    for number, (step, premises, goal) in enumerate(obligations, 1):
        if not Solver(*premises, restart_after=RESTART_SECONDS).satisfiable():
            return Finding(Verdict.UNKNOWN, f"the premises of '{step}' contradict each other")
        facts = [*premises, z3.Not(goal)]
        if (solver := Solver(*facts, restart_after=RESTART_SECONDS)).satisfiable():
            return Finding(Verdict.UNKNOWN, f"the step '{step}' fails at {solver.example()[:600]}")
        scripts[f"{name}-{number:03}.smt2"] = smt_lib(facts, "unsat", f"{name}: {step}")
    if not scripts:
        return Finding(Verdict.UNKNOWN, "there is nothing to prove")
    detail = f"Z3 proved {counted(len(scripts), 'obligation')}"
    if second_opinion and importlib.util.find_spec("cvc5"):
        answers = {file: ask_cvc5(script, CVC5_SECONDS) for file, script in scripts.items()}
        for file, answer in answers.items():
            if answer == "sat":
                return Finding(Verdict.UNKNOWN, f"cvc5 disagrees with Z3 on {file}", files=scripts)
        undecided = [file for file, answer in answers.items() if answer != "unsat"]
        detail += f"; cvc5 agrees on {len(scripts) - len(undecided)}"
        if undecided:
            detail += f" and cannot decide {', '.join(undecided)}"
    return Finding(Verdict.PROVED, detail, files=scripts)
