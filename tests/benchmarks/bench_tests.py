"""What `make test` runs, beside the same in the clone that has REPLICHECK_RELEASE in its .venv."""

import os
from contextlib import chdir
from pathlib import Path

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND, ROOT


def seconds(root, program):
    with chdir(root):
        return command("-q -n auto --dist worksteal", Path(program).with_name("pytest")).seconds


def rows():
    ours, baseline = seconds(ROOT, COMMAND), "set REPLICHECK_RELEASE"
    if release := os.environ.get("REPLICHECK_RELEASE"):
        theirs = seconds(Path(release).parents[2], release)
        baseline = f"the release: {theirs:.0f} s, {theirs / ours:.1f} times as long"
    yield "`make test`", f"{ours:.0f} s", baseline
