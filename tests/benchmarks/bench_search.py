"""Consistency 11/6 at α = 1/2."""

import sys
import time
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from adversary import search
from replication import Predictive
from replication.runtime.tasks import Stopped, run_tasks
from tests.benchmarks.measure import command
from tests.helpers import oneshot
from tests.helpers.support import HALF

BOUND, PATIENCE = Fraction(11, 6), 60
CONTRACT = '''
def claim(half: int, steps: list[int], servers: list[int]) -> bool:
    """post: __return__"""
    return consistent({servers}, {requests}, half, steps, servers)
'''


def timed(work):
    start = time.perf_counter()
    finished = work()
    return f"{time.perf_counter() - start:.2f} s" if finished else f"no answer in {PATIENCE} s"


def ours(servers, requests, method):
    options = {"bound": BOUND, "predictions": "correct", "method": method, "time_limit": PATIENCE}
    return (
        search(Predictive(HALF), servers=servers, requests=requests, **options).verdict == "bounded"
    )


def one_shot(servers, requests):
    def ask(_):
        return oneshot.counterexample(HALF, servers, requests, BOUND, correct=True, allocated=False)

    [(_, answer)] = run_tasks(ask, [0], title="one-shot", seconds_in_all=PATIENCE)
    return not isinstance(answer, Stopped)


def crosshair(servers, requests):
    subject = Path(__file__).with_name("crosshair_subject.py").read_text()
    with TemporaryDirectory() as folder:
        (path := Path(folder, "subject.py")).write_text(
            subject + CONTRACT.format(servers=servers, requests=requests)
        )
        limits = f"--per_condition_timeout {PATIENCE} --max_uninteresting_iterations 1000000000"
        return (
            "Confirmed"
            in command(f"-m crosshair check --report_all {limits} {path}", sys.executable).output
        )


def row(servers, requests):
    return (
        f"{requests} requests, {servers} servers",
        f"{timed(lambda: ours(servers, requests, 'auto'))}; "
        f"`--method smt`: {timed(lambda: ours(servers, requests, 'smt'))}",
        f"one-shot: {timed(lambda: one_shot(servers, requests))}; "
        f"CrossHair: {timed(lambda: crosshair(servers, requests))}",
    )


def rows():
    for size in ((2, 3), (3, 5)):
        yield row(*size)
