"""`ratio` beside the command in REPLICHECK_RELEASE, and the compiled explorer beside the plain."""

import json
import os
import time
from fractions import Fraction
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command
from tests.helpers.support import COMMAND

CASES = ("3/10", 3), ("1/2", 5)
SMALL = "predictive --servers 2", "predictive --servers 3", "anchored --servers 2"


def ratio(options, program=COMMAND, predictions="correct", **environment):
    arguments = f"ratio --predictions {predictions} --json --policy {options}"
    return command(arguments, program, **environment)


def answer(usage):
    facts = json.loads(usage.output)
    return f"{facts['ratio']}, {facts['states']:,} states"


def cost(usage):
    return f"{usage.cpu_seconds:.2f} s, {usage.gigabytes:.2f} GB"


def first_run(options):
    with TemporaryDirectory() as empty:
        return ratio(options, NUMBA_CACHE_DIR=empty)


def beside_the_release(release):
    for program in filter(None, (COMMAND, release)):
        ratio("predictive --servers 4", program)  # fills Numba's cache
    for alpha, servers in CASES:
        options = f"predictive --alpha {alpha} --servers {servers}"
        ours = min((ratio(options) for _ in range(3)), key=lambda usage: usage.cpu_seconds)
        baseline = "set REPLICHECK_RELEASE"
        if release:
            theirs = ratio(options, release)
            assert answer(theirs) == answer(ours)
            factor = theirs.cpu_seconds / ours.cpu_seconds
            baseline = f"the release: {cost(theirs)}, {factor:.0f} times as long"
        yield options, f"{answer(ours)}: {cost(ours)}", baseline


def explorers():
    from adversary.models.corners import CornerGraph
    from adversary.ratios.exploring import explore
    from adversary.ratios.packed import explore_packed
    from adversary.tables.tabulating import extract_table
    from replication import Predictive
    from replication.events import Predictions

    for alpha, servers in CASES:
        table = extract_table(
            Predictive(alpha), Fraction(1), [Fraction(1)] * servers, symmetry=True
        )
        space, seconds = (
            CornerGraph(table, Predictions.CORRECT),
            [],
        )
        for explorer in (explore_packed, explore_packed, explore):
            start = time.process_time()
            explorer(space, 10**6)
            seconds.append(time.process_time() - start)
        _, ours, plain = seconds
        baseline = f"the plain one: {plain:.1f} s, {plain / ours:.0f} times as long"
        yield f"the explorer alone, α = {alpha}, {servers} servers", f"{ours:.3f} s", baseline


def rows():
    """All times are CPU times."""
    yield from beside_the_release(os.environ.get("REPLICHECK_RELEASE"))
    for predictions in ("correct", "any"):
        usage = ratio("anchored --servers 4", predictions=predictions)
        strict = json.loads(usage.output)["strict_ratio"]
        measured = f"strict {strict}, long run {answer(usage)}: {cost(usage)}"
        yield f"anchored --servers 4, {predictions}", measured, "target: 300 s, 8 GB"
    for options in SMALL:
        yield f"{options}, first run", cost(first_run(options)), "target: 1 s"
    large = "predictive --alpha 3/10 --servers 3"
    yield f"{large}, first run", cost(first_run(large)), "the first row"
    yield from explorers()  # last, because a child inherits this process's peak memory
