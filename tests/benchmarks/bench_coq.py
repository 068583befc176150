"""What the Coq proofs add to `verify`."""

import shutil

from tests.benchmarks.measure import command


def rows():
    if not shutil.which("coqc"):
        yield "verify --coq", "not run", "needs Coq: make verify-coq"
        return
    plain, with_coq = command("verify --jobs 2"), command("verify --jobs 2 --coq")
    added = with_coq.seconds - plain.seconds
    yield "verify --coq", f"{with_coq}; adds {added:.0f} s", f"verify, {plain}; target: adds 120 s"
