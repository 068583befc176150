"""When a compiled proof counts: it has the intended type, and rests on no axiom but the reals'."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from proofs.coq.statements import ALLOWED_AXIOMS
from proofs.coq.toolchain import LOAD_PATH, CoqResult, module, program, run
from replication.runtime.progress import progress

_UNSAFE = ("type-in-type", "unsafe (co)fixpoints", "positivity is assumed")


def goal_text(goal: str, required: Iterable[str], proofs: Mapping[str, str]) -> str:
    """Return a file that compiles only if each proof has its statement as its type."""
    typed = ", ".join(f"({proof} : {statement})" for proof, statement in proofs.items())
    return (
        f"Require {' '.join(map(module, required))}.\n"
        f"Definition proofs := ({typed}).\n"
        f'Redirect "{Path(goal).stem}" Print Assumptions proofs.\n'
    )


def within_allowed_axioms(goal: Path) -> CoqResult:
    """Print Assumptions starts a line with each axiom, admitted lemma and unchecked definition."""
    output = goal.with_suffix(".out").read_text(encoding="utf-8")
    _, heading, listing = output.partition("Axioms:\n")
    if not heading and "Closed under the global context" not in output:
        return CoqResult(failure="Coq did not list the assumptions")
    if extra := set(re.findall(r"^\S+", listing, re.MULTILINE)) - ALLOWED_AXIOMS:
        return CoqResult(failure=f"the proof assumes {', '.join(sorted(extra))}")
    return CoqResult(output)


def rechecked(
    folder: Path, files: Sequence[str], seconds: float, *, with_dependencies: bool = False
) -> CoqResult:
    """Check the compiled files again with coqchk.

    It gives full names, so no axiom of ours can pass for one of the standard library.
    """
    modules = [module(file) for file in files]
    command = [*program("coqchk"), "-o", "-bytecode-compiler", "yes", *LOAD_PATH]
    for name in modules:
        command += [name] if with_dependencies else ["-norec", name]
    with progress("coqchk", 1) as show:
        coqchk = run("coqchk", command, folder, seconds, while_waiting=lambda: show(0))
    if coqchk.failure:
        return coqchk
    trace, _, summary = coqchk.output.partition("CONTEXT SUMMARY")
    if skipped := set(modules) - set(re.findall(r"Checking library: (\S+)", trace)):
        return CoqResult(failure=f"coqchk did not check {', '.join(sorted(skipped))}")
    prefixes = tuple(f"{name}." for name in modules)
    if ours := [word for word in summary.split() if word.startswith(prefixes)]:
        return CoqResult(failure=f"coqchk finds that these are assumed: {', '.join(ours)}")
    for feature in _UNSAFE:
        if f"{feature}: <none>" not in summary:
            return CoqResult(failure=f"coqchk does not rule out: {feature}")
    return coqchk
