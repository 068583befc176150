"""Build the proofs of some claims, and accept them only as proofs of the intended statements."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from proofs.coq import statements
from proofs.coq.project import GAME_AGREEMENT, SOURCES, Project, module
from proofs.coq.running.comparison import SpecificationTest
from proofs.coq.toolchain import (
    LIBRARY,
    LOAD_PATH,
    CoqCommand,
    CoqResult,
    compiling,
    program,
    require_coq,
    run_jobs,
)
from replication.errors import InputError

SECONDS_EACH = 600
DEEP_SECONDS_EACH = 3600
_UNSAFE = ("type-in-type", "unsafe (co)fixpoints", "positivity is assumed")


class KernelFinding(NamedTuple):
    """Whether Coq accepted a claim's proofs. `theorems` has their names in Theorems.v."""

    checked: bool
    detail: str
    theorems: tuple[str, ...]
    ran_out: bool = False


def kernel_check(
    claim_ids: Iterable[str],
    *,
    deep: bool = False,
    jobs: int | None = None,
    sources: Path = SOURCES,
) -> dict[str, KernelFinding]:
    """Check each claim's theorems afresh. `deep` checks the standard library again too."""
    theorems = {claim: _theorems_of(claim, deep) for claim in claim_ids}
    require_coq()
    if (found := statements.fingerprint(sources)) != statements.FINGERPRINT:
        changed = (
            f"the statements are not the intended ones: {', '.join(statements.TRUSTED_FILES)} "
            f"have the fingerprint {found}, not the one in statements.py"
        )
        outcomes = dict.fromkeys(theorems, CoqResult(failure=changed))
    else:
        with TemporaryDirectory(prefix="replicheck-coq-") as folder:
            build = _Build(sources, Path(folder), deep, jobs or os.cpu_count() or 1)
            outcomes = build.run(theorems)
    findings = {}
    for claim, (output, failure, ran_out) in outcomes.items():
        findings[claim] = KernelFinding(not failure, failure or output, theorems[claim], ran_out)
    return findings


def _theorems_of(claim: str, deep: bool) -> tuple[str, ...]:
    if claim not in statements.THEOREMS:
        raise InputError(f"the claim {claim!r} has no Coq proof")
    return statements.THEOREMS[claim] + (statements.DEEP_THEOREMS.get(claim, ()) if deep else ())


class _Build:
    def __init__(self, sources: Path, folder: Path, deep: bool, jobs: int) -> None:
        self._sources, self._folder, self._deep, self._jobs = sources, folder, deep, jobs
        self._project = Project(sources, folder / "reals")

    def run(self, theorems: dict[str, tuple[str, ...]]) -> dict[str, CoqResult]:
        goals = {claim: self._write_goal(claim, names) for claim, names in theorems.items()}
        imports = self._project.needs(goals.values())
        built = self._run(
            {file: compiling(file, self._project.folder, imports[file]) for file in sorted(imports)}
        )
        outcomes = {claim: _within_allowed_axioms(built[goal]) for claim, goal in goals.items()}
        if proved := [claim for claim in goals if not outcomes[claim].failure]:
            confirmed = self._confirm(list(self._project.needs(goals[claim] for claim in proved)))
            outcomes |= dict.fromkeys(proved, confirmed)
        return {claim: outcomes[claim] for claim in theorems}

    def _write_goal(self, claim: str, theorems: Sequence[str]) -> str:
        """Write a file that compiles only if each proof has the type that Theorems.v states."""
        names = [*theorems, statements.EXAMPLES[claim]]
        homes = {name: module(self._project.proof_of(name) or "Theorems.v") for name in names}
        proofs = (f"({home}.{name} : {LIBRARY}.Theorems.{name})" for name, home in homes.items())
        needed = [*homes.values()]
        if claim == "lower-bound-game":
            needed.append(module(GAME_AGREEMENT))
        file = f"Claim_{claim.replace('-', '_')}.v"
        self._project.write(
            file,
            f"Require {LIBRARY}.Theorems {' '.join(needed)}.\n"
            f"Definition proofs := ({', '.join(proofs)}).\n"
            "Print Assumptions proofs.\n",
        )
        return file

    def _confirm(self, files: Sequence[str]) -> CoqResult:
        """Check the compiled files again with coqchk, while the specification is run."""
        modules = [module(file) for file in files]
        command = [*program("coqchk"), "-o", "-bytecode-compiler", "yes", *LOAD_PATH]
        for name in modules:
            command += [name] if self._deep else ["-norec", name]
        comparison = SpecificationTest(self._sources, self._folder / "rationals", deep=self._deep)
        done = self._run({"coqchk": CoqCommand(command, self._project.folder), **comparison.jobs})
        for outcome in (_safely_rechecked(done["coqchk"], modules), comparison.judge(done)):
            if outcome.failure:
                return outcome
        return CoqResult(
            "coqc and coqchk accept the proofs, with no axiom but those of the reals. "
            f"The specification agrees with the code in {len(comparison.cases):,} comparisons."
        )

    def _run(self, jobs: dict[str, CoqCommand]) -> dict[str, CoqResult]:
        seconds = DEEP_SECONDS_EACH if self._deep else SECONDS_EACH
        return run_jobs(jobs, at_once=self._jobs, seconds_each=seconds)


def _within_allowed_axioms(goal: CoqResult) -> CoqResult:
    """Print Assumptions starts a line with each axiom, admitted lemma and unchecked definition."""
    if goal.failure:
        return goal
    _, heading, listing = goal.output.partition("Axioms:\n")
    if not heading and "Closed under the global context" not in goal.output:
        return CoqResult(failure="Coq did not list the assumptions")
    if extra := set(re.findall(r"^\S+", listing, re.MULTILINE)) - statements.ALLOWED_AXIOMS:
        return CoqResult(failure=f"the proof assumes {', '.join(sorted(extra))}")
    return goal


def _safely_rechecked(coqchk: CoqResult, modules: Sequence[str]) -> CoqResult:
    """coqchk gives full names, so no axiom of ours can pass for one of the standard library."""
    if coqchk.failure:
        return coqchk
    trace, _, summary = coqchk.output.partition("CONTEXT SUMMARY")
    if skipped := set(modules) - set(re.findall(r"Checking library: (\S+)", trace)):
        return CoqResult(failure=f"coqchk did not check {', '.join(sorted(skipped))}")
    if ours := re.findall(rf"\b{LIBRARY}\.\S+", summary):
        return CoqResult(failure=f"coqchk finds that these are assumed: {', '.join(ours)}")
    for feature in _UNSAFE:
        if f"{feature}: <none>" not in summary:
            return CoqResult(failure=f"coqchk does not rule out: {feature}")
    return coqchk
