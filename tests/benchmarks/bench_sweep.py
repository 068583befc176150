"""The default sweep, and one with a user's policy, beside the command in REPLICHECK_RELEASE."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND

TIMER = """
from replication import Expiring

class Timer(Expiring):
    def duration(self, system, request):
        return system.transfer_cost if request.within else system.transfer_cost / 3
"""
OWN_WARY = """
from replication import Expiring

class Mine(Expiring):
    def __init__(self, alpha):
        self.alpha = alpha

    def duration(self, system, request):
        memory = system.state[request.server]
        is_wary = memory == "wary" or (memory == "beyond" and request.came_within)
        system.state[request.server] = "wary" if is_wary else None if request.within else "beyond"
        return system.transfer_cost * (1 if is_wary or request.within else self.alpha)
"""


def swept(options, program, folder):
    usage = command(f"sweep {options} -o {folder}", program)
    rows = set(Path(folder, "results.csv").read_text().splitlines())
    return f"{usage}, {usage.cpu_seconds:.1f} s of CPU", rows


def rows():
    programs = filter(None, (COMMAND, os.environ.get("REPLICHECK_RELEASE")))
    with TemporaryDirectory() as top:
        folders = {program: Path(top, str(number)) for number, program in enumerate(programs)}
        for program, folder in folders.items():  # to fill the caches
            swept("--alphas 0 --lambdas 10 --no-compare", program, folder)
        Path(top, "timer.py").write_text(TIMER)
        own = f"--policy {top}/timer.py:Timer --no-compare --no-plots"
        for name, options in (("`sweep`", ""), ("a user's policy, no others, no plots", own)):
            (ours, table), *old = (swept(options, *each) for each in folders.items())
            assert all(theirs <= table for _, theirs in old)
            yield name, ours, f"the release: {old[0][0]}" if old else "set REPLICHECK_RELEASE"
        Path(top, "mine.py").write_text(OWN_WARY)
        mine, wary = (
            min(
                command(f"sweep --policy {policy} --no-compare --no-plots -o {top}/w").seconds
                for _ in range(3)
            )
            for policy in (f"{top}/mine.py:Mine", "wary")
        )
        yield "a user's copy of `wary`", f"{mine:.1f} s", f"`wary`: {wary:.1f} s; target: 1.5 times"
