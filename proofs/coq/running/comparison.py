"""Compile Spec.v over the rationals, and evaluate the cases."""

import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from proofs.coq.running.cases import all_cases
from proofs.coq.toolchain import CoqCommand, CoqResult, compiling

INSTANCES = 150
DEEP_INSTANCES = 1500
_FILES = ("running/Numbers.v", "Spec.v", "anchored/AnchoredSpec.v", "running/Decide.v")
_LAST_JOB = "Cases.v over the rationals"


class SpecificationTest:
    """Differential testing of Spec.v against the code. Run its `jobs`, and then `judge` them."""

    def __init__(self, sources: Path, folder: Path, *, deep: bool = False) -> None:
        self.cases = list(all_cases(DEEP_INSTANCES if deep else INSTANCES))
        folder.mkdir()
        for name in _FILES:
            shutil.copyfile(sources / name, folder / Path(name).name)
        lines = ["From Replicheck Require Import Decide."]
        lines += [f"Eval vm_compute in {case.test}." for case in self.cases]
        (folder / "Cases.v").write_text("\n".join(lines), encoding="utf-8")
        self.jobs: dict[str, CoqCommand] = {}
        for file in [*(Path(name).name for name in _FILES), "Cases.v"]:
            self.jobs[f"{file} over the rationals"] = compiling(file, folder, list(self.jobs))

    def judge(self, done: Mapping[str, CoqResult]) -> CoqResult:
        """Fail unless Coq has evaluated every case to true."""
        outcome = done[_LAST_JOB]
        if outcome.failure:
            return outcome
        answers = re.findall(r"= (true|false)\s+: bool", outcome.output)
        if len(answers) != len(self.cases):
            return CoqResult(
                failure=f"Coq answered {len(answers)} of {len(self.cases)} comparisons"
            )
        wrong = [case for case, said in zip(self.cases, answers, strict=True) if said == "false"]
        if not wrong:
            return outcome
        return CoqResult(
            failure=f"the specification and the code differ in {len(wrong)} of {len(self.cases)} "
            f"comparisons, on {', '.join(dict.fromkeys(case.subject for case in wrong))}. "
            f"The shortest that fails: {min((case.test for case in wrong), key=len)}"
        )
