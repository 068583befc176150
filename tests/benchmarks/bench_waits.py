"""`ratio` of a randomized policy, and `check`, beside the command in REPLICHECK_RELEASE."""

import json
import os
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND

RELEASE = os.environ.get("REPLICHECK_RELEASE")


def times(usage):
    return f"{usage.seconds:.1f} s, {usage.cpu_seconds:.1f} CPU s, {usage.gigabytes:.2f} GB"


def beside_the_release(arguments):
    ours = min((command(arguments) for _ in range(2)), key=lambda usage: usage.seconds)
    if not RELEASE:
        return times(ours), "set REPLICHECK_RELEASE"
    theirs = command(arguments, RELEASE)
    factors = theirs.seconds / ours.seconds, theirs.cpu_seconds / ours.cpu_seconds
    return times(ours), "{}: {:.1f} times as long, {:.1f} in CPU s".format(times(theirs), *factors)


def rows():
    for predictions in ("any", "correct"):
        options = f"--policy randomized --servers 2 --predictions {predictions}"
        yield f"ratio {options}", *beside_the_release(f"ratio {options}")
    with TemporaryDirectory() as folder:
        file = f"{folder}/certificate.json"
        options = "--policy predictive --alpha 3/10 --servers 3 --predictions correct"
        command(f"ratio {options} --certificate {file}", RELEASE or COMMAND)
        yield f"check, for {options}", *beside_the_release(f"check {file}")
        options = "--policy randomized --servers 3 --predictions any"
        found = command(f"ratio {options} --certificate {file} --json")
        measured = f"{json.loads(found.output)['ratio']}: {times(found)}"
        yield f"ratio {options}", measured, "the release: undecided with default flags"
        yield "check, for that", times(command(f"check {file}")), ""
