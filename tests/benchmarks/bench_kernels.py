"""Requests a second on one core: 10 servers by the Zipf rule, 80% accuracy, λ twice a mean gap."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import libcachesim
import numpy as np

from replication import Adaptive, Predictive, Wary, optimum, simulate
from replication.experiments import kernels, sweep
from replication.traces.reads import Reads
from tests.benchmarks.measure import best_of

COUNT, EXACT_COUNT, TRANSFER = 5_000_000, 50_000, Fraction(1000)


def lru_rate(reads, folder):
    """The same servers as object ids, in libcachesim's binary format, read and run in C."""
    layout = [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")]
    records = np.zeros(COUNT, layout)
    records["id"], records["size"], records["next"] = reads.servers + 1, 1, -1
    records.tofile(path := Path(folder, "trace.oracleGeneral.bin"))
    reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    return COUNT / best_of(3, lambda: libcachesim.LRU(5).process_trace(reader))


def rows():
    random = np.random.default_rng(0)
    ticks = np.append(0, random.exponential(50_000, COUNT - 1).astype(np.int64).cumsum())
    reads = Reads("", ticks, Fraction(1, 1000), np.zeros(0), []).spread(10, random)
    sample = replace(reads, ticks=ticks[:EXACT_COUNT], servers=reads.servers[:EXACT_COUNT])
    instance = sample.instance(TRANSFER)
    within = np.resize(instance.truth, COUNT) ^ (random.random(COUNT) < 0.2)
    instance = instance.with_predictions(within[:EXACT_COUNT].tolist())
    engine = EXACT_COUNT / best_of(3, lambda: simulate(Predictive(), instance))
    exact_optimum = EXACT_COUNT / best_of(3, lambda: optimum(instance))

    def costs(policy):
        return kernels.kernel_of(policy, TRANSFER, ()).costs(reads, within)

    with TemporaryDirectory() as folder:
        lru = lru_rate(reads, folder)
        yield "libcachesim's LRU", "", f"{lru / 1e6:.1f} M/s"
        yield (
            "exact engine; exact optimum",
            "",
            f"{engine / 1e6:.3f}; {exact_optimum / 1e6:.1f} M/s",
        )
        for name, work in {
            "Algorithm 1": lambda: costs(Predictive()),
            "wary": lambda: costs(Wary()),
            "adapted algorithm": lambda: costs(Adaptive()),
            "optimum": lambda: kernels.optimum_cost(reads, TRANSFER),
        }.items():
            rate = COUNT / best_of(5, work)
            yield (
                name,
                f"{rate / 1e6:.0f} M/s",
                f"{rate / lru:.1f} times LRU, {rate / engine:,.0f} times the engine",
            )
        seconds = best_of(3, lambda: sweep(compare=False))
        yield "the paper's grid, warm", f"{seconds:.2f} s", "target: 2 s"
