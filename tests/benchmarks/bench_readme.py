"""The README's commands, beside the command in REPLICHECK_RELEASE."""

import os
import re
import shlex
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND, ROOT


def fastest(arguments, program):
    repeats = 1 if arguments == "verify" else 5
    return min(command(arguments, program).seconds for _ in range(repeats))


def rows():
    readme, release = (ROOT / "README.md").read_text(), os.environ.get("REPLICHECK_RELEASE")
    with TemporaryDirectory() as folder, chdir(folder):
        Path("mine.py").write_text(re.search(r'title="mine.py"\n(.*?)```', readme, re.DOTALL)[1])
        for line in re.findall(r"^\$ replicheck (.*)", readme, re.MULTILINE):
            arguments = " ".join(shlex.split(line))
            ours, baseline = fastest(arguments, COMMAND), "set REPLICHECK_RELEASE"
            if release:
                theirs = fastest(arguments, release)
                baseline = f"the release: {theirs:.2f} s; now {ours / theirs:.2f} times that"
            yield f"`{arguments.split()[0]}`", f"{ours:.2f} s", baseline
