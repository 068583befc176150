"""`lower-bound` beside the command in REPLICHECK_RELEASE, in CPU time."""

import json
import os
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND


def solved(grid, options="", program=COMMAND):
    game = f"--servers 2 --grid {grid} --predictions correct"
    return command(f"lower-bound {game} {options} --json", program)


def bound(usage):
    return json.loads(usage.output)["bound"]


def cost(usage):
    return f"{usage.cpu_seconds:.1f} s, {usage.gigabytes:.2f} GB"


def rows():
    solved(32)  # fills Numba's cache
    with TemporaryDirectory() as folder:
        written = f"--certificate {folder}/game.json"
        alone, certified, baseline = solved(64), solved(64, written), "set REPLICHECK_RELEASE"
        if release := os.environ.get("REPLICHECK_RELEASE"):
            solved(8, program=release)
            theirs = solved(64, program=release)
            assert bound(theirs) == bound(alone)
            factors = [theirs.cpu_seconds / ours.cpu_seconds for ours in (alone, certified)]
            baseline = (
                f"the release: {cost(theirs)}, so {factors[0]:.0f} and {factors[1]:.0f} times"
            )
        measured = f"{bound(alone)}: {cost(alone)}; with a certificate {cost(certified)}"
        yield "grid 64", measured, f"{baseline}; target: 20 times"
        finest = solved(512)
        yield "grid 512", f"{bound(finest)}: {cost(finest)}", "target: 60 s"
        certified, checked = solved(256, written), command(f"check {folder}/game.json")
        yield (
            "grid 256, certified",
            f"{bound(certified)}: {cost(certified)}",
            f"check: {cost(checked)}",
        )
