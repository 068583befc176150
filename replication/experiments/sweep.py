"""A sweep: its plan, its tasks, and the journal that lets an interrupted one resume."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np

from replication.errors import InputError, LimitReached
from replication.experiments.cells import Cell, Task, evaluate
from replication.experiments.kernels import optimum_cost, policy_costs
from replication.files.writing import to_json
from replication.policies import (
    Adaptive,
    Conventional,
    FixedTTL,
    KeepEverywhere,
    KeepOne,
    Predictive,
    Wang,
)
from replication.policies.anchored import Anchored
from replication.policies.loading import describe_policy
from replication.policy import Policy
from replication.runtime.workers import Stopped, run_tasks
from replication.traces.reads import PAPER_SERVERS, Reads

SYNTHETIC = "synthetic"
PAPER_READS, PAPER_SECONDS = 11_688, 7 * 24 * 3600
MAX_CELLS = 2_000_000
TENTHS = tuple(Fraction(tenth, 10) for tenth in range(11))


@dataclass(frozen=True)
class Plan:
    """The defaults are those of the paper's appendix."""

    alphas: tuple[Fraction, ...] = TENTHS
    lambdas: tuple[Fraction, ...] = tuple(Fraction(10**power) for power in (1, 2, 3, 4))
    accuracies: tuple[Fraction, ...] = TENTHS
    betas: tuple[Fraction, ...] = (Fraction(1, 10), Fraction(1))
    warm_up: int = 100
    ttl: Fraction = Fraction(1, 2)
    servers: int | None = None
    repeats: int = 1
    seed: int = 0
    compare: bool = True

    def tasks(self, objects: Sequence[Reads], own: Policy | None) -> list[Task]:
        """The policies that have a kernel share a task; each of the others gets its own."""
        fast: list[Policy] = [Predictive(alpha) for alpha in self.alphas]
        fast += [
            Adaptive(alpha, beta, self.warm_up) for beta, alpha in product(self.betas, self.alphas)
        ]
        slow: list[Policy] = []
        if self.compare:
            fast += [Conventional(), FixedTTL(self.ttl)]
            slow += [Anchored(), Wang(), KeepEverywhere(), KeepOne()]
        if own and any(type(own) is type(policy) for policy in fast + slow):
            raise InputError(
                f"{describe_policy(own)['name']} is part of the sweep already; set its parameters "
                "with --alphas, --betas, --warm-up and --ttl"
            )
        slow += [own] if own else []
        runs = len(objects) * self.repeats * len(self.lambdas)
        if runs * len(fast + slow) * (len(self.accuracies) + 1) > MAX_CELLS:
            raise InputError(
                f"this sweep has over {MAX_CELLS:,} cells; try --hottest or a smaller grid"
            )
        groups = [tuple(fast), *((policy,) for policy in slow)]
        return [
            Task(
                reads,
                repeat,
                transfer,
                policies,
                self.accuracies,
                self.spread_over(reads),
                self.seed,
            )
            for reads, repeat, transfer, policies in product(
                objects, range(self.repeats), self.lambdas, groups
            )
        ]

    def spread_over(self, reads: Reads) -> int | None:
        return self.servers or (None if reads.labels else PAPER_SERVERS)


def synthetic_reads(seed: int) -> Reads:
    """As many reads over as long a time as the paper's object, with bursty (log-normal) gaps."""
    gaps = np.random.default_rng(seed).lognormal(sigma=1.5, size=PAPER_READS - 1)
    ticks = np.rint(np.append(0, gaps.cumsum()) / gaps.sum() * PAPER_SECONDS * 1000)
    return Reads(
        SYNTHETIC, ticks.astype(np.int64), Fraction(1, 1000), np.zeros(PAPER_READS, np.int32), []
    )


def run_sweep(
    tasks: Sequence[Task],
    journal: Path,
    identity: object,
    *,
    jobs: int | None,
    scheduler: str | None,
) -> tuple[list[Cell], int]:
    """Return all cells in a fixed order, and how many came from the journal.

    `identity` is all that the results depend on; journal entries under another are not used.
    """
    key = hashlib.sha256(to_json(identity).encode()).hexdigest()
    finished = dict(_journalled(journal, key))
    resumed = sum(map(len, finished.values()))
    number = {id(task): index for index, task in enumerate(tasks)}
    waiting = [task for index, task in enumerate(tasks) if index not in finished]
    if not scheduler:
        _compile_before_forking()
    results = run_tasks(
        evaluate,
        waiting,
        title="tasks",
        total=len(waiting),
        jobs=jobs,
        scheduler=scheduler,
        in_order=False,
    )
    with closing(results):
        for task, cells in results:
            if isinstance(cells, Stopped):
                raise LimitReached(f"{cells.reason}; run the same command again to resume")
            finished[number[id(task)]] = cells
            with journal.open("a") as log:
                log.write("\n" + to_json([key, number[id(task)], cells]))
    return [cell for index in range(len(tasks)) for cell in finished[index]], resumed


def _compile_before_forking() -> None:
    reads = Reads("", np.zeros(1, np.int64), Fraction(1), np.zeros(1, np.int32), ["1"])
    optimum_cost(reads, Fraction(1))
    policy_costs(Conventional(), reads, np.zeros(1, bool), Fraction(1))


def _journalled(journal: Path, key: str) -> Iterator[tuple[int, list[Cell]]]:
    exact = [kind in (Fraction, Fraction | None) for kind in Cell.__annotations__.values()]
    for line in journal.read_bytes().splitlines() if journal.is_file() else ():
        with suppress(ValueError, TypeError):  # a line that was cut off is simply done again
            found, index, rows = json.loads(line)
            if found == key:
                cells = (
                    (
                        Fraction(v) if v and is_exact else v
                        for v, is_exact in zip(row, exact, strict=True)
                    )
                    for row in rows
                )
                yield index, [Cell._make(cell) for cell in cells]
