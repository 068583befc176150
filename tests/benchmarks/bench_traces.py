"""An IBM-format file: nine reads in ten, over a million objects."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND

BATCH = 100_000


def write(rows, path):
    random = np.random.default_rng(0)
    with path.open("w") as stream:
        for first in range(0, rows, BATCH):
            names = random.integers(10**6, size=BATCH) * 0x9E3779B97F4 + (1 << 60)
            stream.writelines(
                f"{60 * row} REST.{'GET' if row % 10 else 'PUT'}.OBJECT {name:x} 1056 0 1055\n"
                for row, name in enumerate(names.tolist(), first)
            )


def read(path, program):
    summary = command(f"trace {path} --json", program)
    hottest = json.loads(summary.output)["hottest"][0]["object"]
    return command(f"run {path} --object {hottest} --policy predictive --json", program), summary


def rows():
    """The baseline is the command in REPLICHECK_RELEASE; without it, a tenth of the rows."""
    release = os.environ.get("REPLICHECK_RELEASE")
    with TemporaryDirectory() as folder:
        write(10**6, small := Path(folder, "small.txt"))
        write(10**7, large := Path(folder, "large.txt"))
        tenth, ours = read(small, COMMAND), read(large, COMMAND)
        theirs = read(large, release) if release else tenth
    for name, new, old in zip(("`run --object`", "`trace`"), ours, theirs, strict=True):
        if release:
            assert json.loads(old.output).items() <= json.loads(new.output).items()
        mine, base = (f"{usage}, {usage.cpu_seconds:.1f} s of CPU" for usage in (new, old))
        yield f"{name}, 10^7 rows", mine, f"{'the release' if release else '10^6 rows'}: {base}"
