"""`verify`, whole and for one lemma, beside the command in REPLICHECK_RELEASE."""

import os

from tests.benchmarks.measure import command


def shown(usage):
    return f"{usage}, {usage.cpu_seconds:.0f} s of CPU time"


def rows():
    release = os.environ.get("REPLICHECK_RELEASE")
    for arguments in ("verify", "verify --jobs 1", "verify long-covers-have-slack"):
        ours, baseline = command(arguments), "set REPLICHECK_RELEASE"
        if release:
            old = command(arguments, release)
            baseline = f"the release: {shown(old)}; now {ours.seconds / old.seconds:.2f} times that"
        yield f"`{arguments}`", shown(ours), baseline
