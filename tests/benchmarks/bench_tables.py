"""Building a policy's table, beside the Python of the command in REPLICHECK_RELEASE."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command

CASES = ("predictive", 3), ("wary", 3), ("wang", 4), ("anchored", 3), ("randomized", 3)
SCRIPT = """
import sys, time
from fractions import Fraction
from adversary.ratios.competitive import extract_table
from replication.policies import BUILT_IN
times = []
for _ in range(5):
    start = time.process_time()
    extract_table(BUILT_IN[sys.argv[1]](), Fraction(1), [Fraction(1)] * int(sys.argv[2]))
    times.append(time.process_time() - start)
print(min(times))
"""


def rows():
    """These are CPU times, and include sealing."""
    release = os.environ.get("REPLICHECK_RELEASE")
    with TemporaryDirectory() as folder:
        Path(script := f"{folder}/tabulate.py").write_text(SCRIPT)
        for name, servers in CASES:
            arguments = f"{script} {name} {servers}"
            ours, baseline = (
                float(command(arguments, sys.executable).output),
                "set REPLICHECK_RELEASE",
            )
            if release:
                theirs = float(command(arguments, Path(release).with_name("python")).output)
                baseline = f"the release: {1000 * theirs:.0f} ms, {theirs / ours:.1f} times as long"
            yield f"`{name}` on {servers} servers", f"{1000 * ours:.0f} ms", baseline
