"""Build the proofs of some claims, and accept them only as proofs of the intended statements."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from proofs.coq import statements
from proofs.coq.acceptance import goal_text, rechecked, within_allowed_axioms
from proofs.coq.project import GAME_AGREEMENT, SOURCES, Project
from proofs.coq.running.comparison import SpecificationTest
from proofs.coq.toolchain import LIBRARY, CoqResult, compiled, make, module, require_coq
from replication.errors import InputError

SECONDS_EACH = 1200
DEEP_SECONDS_EACH = 7200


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
        self._seconds = DEEP_SECONDS_EACH if deep else SECONDS_EACH

    def run(self, theorems: dict[str, tuple[str, ...]]) -> dict[str, CoqResult]:
        goals = {claim: self._write_goal(claim, names) for claim, names in theorems.items()}
        built = self._make(*goals.values())
        outcomes = {claim: self._outcome(goal, built) for claim, goal in goals.items()}
        if proved := [claim for claim in goals if not outcomes[claim].failure]:
            confirmed = self._confirm(self._project.needs(goals[claim] for claim in proved))
            outcomes |= dict.fromkeys(proved, confirmed)
        return outcomes

    def _write_goal(self, claim: str, theorems: Sequence[str]) -> str:
        names = [*theorems, statements.EXAMPLES[claim]]
        homes = {name: self._project.proof_of(name) or "Theorems.v" for name in names}
        proofs = {
            f"{module(home)}.{name}": f"{LIBRARY}.Theorems.{name}" for name, home in homes.items()
        }
        required = ["Theorems.v", *homes.values()]
        if claim == "lower-bound-game":
            required.append(GAME_AGREEMENT)
        goal = f"Claim_{claim.replace('-', '_')}.v"
        self._project.write(goal, goal_text(goal, required, proofs))
        return goal

    def _make(self, *goals: str) -> CoqResult:
        self._project.needs(goals)
        return make(self._project.folder, *goals, jobs=self._jobs, seconds=self._seconds)

    def _outcome(self, goal: str, built: CoqResult) -> CoqResult:
        path = self._project.folder / goal
        if not compiled(path).exists():
            alone = built if built.ran_out else self._make(goal)  # shows this goal's own failure
            if alone.failure:
                return alone
        return within_allowed_axioms(path)

    def _confirm(self, files: Sequence[str]) -> CoqResult:
        """Check the compiled files again with coqchk, and run the specification."""
        coqchk = rechecked(self._project.folder, files, self._seconds, with_dependencies=self._deep)
        if coqchk.failure:
            return coqchk
        comparison = SpecificationTest(self._sources, self._folder / "rationals", deep=self._deep)
        if (compared := comparison.run(self._seconds)).failure:
            return compared
        return CoqResult(
            "coqc and coqchk accept the proofs, with no axiom but those of the reals. "
            f"The specification agrees with the code in {len(comparison.cases):,} comparisons."
        )
