"""Proof by Z3. The prover negates each goal itself, and checks that the premises can be met."""

import importlib.util
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import z3

from adversary.solver import RESTART_SECONDS, Solver, ask_cvc5, smt_lib
from proofs.outcome import counted
from proofs.rules.arguments import Argument, Lemma, ManyPaths, Obligation
from proofs.rules.claim import Claim, Evidence, Finding, Mismatch, Scope, Verdict, Witness
from proofs.rules.logic import TRUE, And
from proofs.rules.samples import Tested

CVC5_SECONDS = 10


@dataclass(frozen=True)
class Proof(Evidence):
    """Z3 proves the obligations of each argument in turn.

    An argument's lemmas are those of the claims that are used, and the arguments before it.
    """

    arguments: Sequence[Argument]
    covers: Scope = field(default_factory=Scope)
    _: KW_ONLY
    deep_arguments: Sequence[Argument] | None = None
    """What `--deep` proves instead."""
    deep_covers: Scope | None = None
    samples: Tested | None = None
    """The same statement on real runs, for `--deep`. They can undo a verdict, and never earn it."""
    replay: Callable[[], Witness] | None = None
    """Holds the proof against real runs, and returns one to show. It may raise `Mismatch`."""
    slow: bool = False
    verdict = Verdict.PROVED

    def __post_init__(self) -> None:
        deep = self.deep_arguments or self.arguments
        if not all(any(lemma is argument for argument in deep) for lemma in self.lemmas):
            raise ValueError("`--deep` must prove each lemma that other claims are handed")

    @property
    def method(self) -> str:
        kinds = (kind for argument in self.arguments for kind in argument.method.split(", "))
        methods = dict.fromkeys(kinds)
        if "Z3 induction" in methods:
            methods.pop("Z3", None)
        return ", ".join([*methods, *(["replay"] if self.replay else [])])

    @property
    def lemmas(self) -> list[Lemma]:
        """What the claims that use this one may assume."""
        return [argument for argument in self.arguments if isinstance(argument, Lemma)]

    @property
    def batch(self) -> Hashable:
        return (Proof, self.samples.batch) if self.samples else id(self)

    def scope(self, deep: bool) -> Scope:
        return (deep and self.deep_covers) or self.covers

    def obligations(self, claim: Claim, deep: bool = False) -> Iterator[Obligation]:
        lemmas = lemmas_of(claim)
        for argument in (deep and self.deep_arguments) or self.arguments:
            yield from argument.obligations(lemmas)
            if isinstance(argument, Lemma):
                lemmas = [*lemmas, argument]

    def check(self, claim: Claim, deep: bool) -> Finding:
        return self.check_together([replace(claim, evidence=self)], deep)[0]

    def check_together(self, claims: Sequence[Claim], deep: bool) -> list[Finding]:
        """The claims of one batch share their samples."""
        proofs, sampled = [], []
        for claim in claims:
            assert isinstance(claim.evidence, Proof)
            proofs.append(claim.evidence.proved(claim, deep))
            if deep and claim.evidence.samples:
                sampled.append(replace(claim, evidence=claim.evidence.samples))
        if not sampled:
            return proofs
        tests = sampled[0].evidence.check_together(sampled, deep)
        return [_both(proof, test) for proof, test in zip(proofs, tests, strict=True)]

    def proved(self, claim: Claim, deep: bool) -> Finding:
        """All but the samples."""
        try:
            witness = self.replay() if self.replay else None
        except Mismatch as mismatch:
            return mismatch.finding
        finding = prove(claim.id, self.obligations(claim, deep), second_opinion=deep)
        return replace(finding, witness=witness)


def lemmas_of(claim: Claim) -> list[Lemma]:
    """The lemmas that the proofs of the claims in its `uses` state."""
    proofs = (used.evidence for used in claim.uses if isinstance(used.evidence, Proof))
    return [lemma for proof in proofs for lemma in proof.lemmas]


def _both(proof: Finding, test: Finding) -> Finding:
    if test.verdict != Verdict.TESTED:
        return test
    return replace(proof, detail=f"{proof.detail}. On real runs it {test.detail}")


def prove(name: str, obligations: Iterable[Obligation], *, second_opinion: bool = False) -> Finding:
    """A failed obligation is a gap in a proof, not a replayed counterexample: it is `unknown`."""
    scripts: dict[str, str] = {}
    possible = TRUE
    for number, obligation in enumerate(obligations, 1):
        step, premises, goal = obligation
        if not And(*premises).eq(possible):  # the steps of an induction share their premises
            if not Solver(*premises, restart_after=RESTART_SECONDS).satisfiable():
                return Finding(Verdict.UNKNOWN, f"the premises of '{step}' contradict each other")
            possible = And(*premises)
        facts = [*premises, z3.Not(goal)]
        is_shallow = isinstance(obligation, ManyPaths)
        solver = Solver(*facts, incremental=is_shallow, restart_after=RESTART_SECONDS)
        if solver.satisfiable():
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
