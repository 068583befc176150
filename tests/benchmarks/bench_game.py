"""Solve, write the certificate and check it."""

import json
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command


def certified(grid, folder):
    options = f"--servers 2 --grid {grid} --predictions correct --certificate {folder}/game.json"
    solving, checking = (
        command(f"lower-bound {options} --json"),
        command(f"check {folder}/game.json"),
    )
    facts = json.loads(solving.output)
    total = solving._replace(seconds=solving.seconds + checking.seconds)
    return f"{facts['bound']}, {facts['states']:,} states: {total}"


def rows():
    with TemporaryDirectory() as folder:
        certified(4, folder)  # fills Numba's cache
        half = certified(16, folder)
        yield "grid 32", certified(32, folder), f"grid 16, {half}; target: 10 s"
        yield "grid 64", certified(64, folder), "target: 300 s, 4 GB"
