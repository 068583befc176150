"""Compile the specifications over the rationals, and evaluate the cases."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from proofs.coq.running.cases import Case, all_cases
from proofs.coq.toolchain import SECONDS, CoqResult, make

INSTANCES = 150
DEEP_INSTANCES = 1500
_FILES = (
    "running/Numbers.v",
    "Spec.v",
    "anchored/AnchoredSpec.v",
    "balanced/BalancedSpec.v",
    "running/Decide.v",
)


class SpecificationTest:
    """Differential testing of the specifications against the code."""

    def __init__(self, sources: Path, folder: Path, *, deep: bool = False) -> None:
        self.cases = list(all_cases(DEEP_INSTANCES if deep else INSTANCES))
        self._folder = folder
        folder.mkdir()
        for name in _FILES:
            shutil.copyfile(sources / name, folder / Path(name).name)

    def run(self, seconds: float = SECONDS) -> CoqResult:
        return disagreement(self._folder, "Decide", self.cases, seconds)


def disagreement(
    folder: Path, imports: str, cases: Sequence[Case], seconds: float = SECONDS
) -> CoqResult:
    """Fail unless Coq evaluates every case to true, given these modules of the folder."""
    lines = [f"From Replicheck Require Import {imports}."]
    lines += [f"Eval vm_compute in {case.test}." for case in cases]
    (folder / "Cases.v").write_text("\n".join(lines), encoding="utf-8")
    outcome = make(folder, "Cases.v", seconds=seconds)
    if outcome.failure:
        return outcome
    answers = re.findall(r"= (true|false)\s+: bool", outcome.output)
    if len(answers) != len(cases):
        return CoqResult(failure=f"Coq answered {len(answers)} of {len(cases)} comparisons")
    wrong = [case for case, said in zip(cases, answers, strict=True) if said == "false"]
    if not wrong:
        return outcome
    return CoqResult(
        failure=f"the specification and the code differ in {len(wrong)} of {len(cases)} "
        f"comparisons, on {', '.join(dict.fromkeys(case.subject for case in wrong))}. "
        f"The shortest that fails: {min((case.test for case in wrong), key=len)}"
    )
