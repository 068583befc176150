"""An IBM-format file: nine reads in ten, over a million objects."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.benchmarks.measure import command

BATCH = 100_000


def read(rows, folder):
    random = np.random.default_rng(0)
    with (path := Path(folder, "trace.txt")).open("w") as stream:
        for first in range(0, rows, BATCH):
            names = random.integers(10**6, size=BATCH) * 0x9E3779B97F4 + (1 << 60)
            stream.writelines(
                f"{60 * row} REST.{'GET' if row % 10 else 'PUT'}.OBJECT {name:x} 1056 0 1055\n"
                for row, name in enumerate(names.tolist(), first)
            )
    summary = command(f"trace {path} --json")
    hottest = json.loads(summary.output)["hottest"][0]["object"]
    return command(f"run {path} --object {hottest} --policy predictive"), summary


def rows():
    with TemporaryDirectory() as folder:
        usages = read(10**6, folder), read(10**7, folder)
    for name, small, large in zip(("`run --object`", "`trace`"), *usages, strict=True):
        growth = large.seconds / small.seconds
        yield f"{name}, 10^7 rows", f"{large}; {growth:.1f} times as long", f"10^6: {small}"
