"""The search for the best cycle beside Boost's. It needs g++ and Debian's libboost-graph-dev."""

import subprocess
import time
import timeit
from fractions import Fraction
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from adversary.models.corners import CornerGraph
from adversary.ratios import bellman_ford, cycles
from adversary.ratios.graph import ExploredGraph
from adversary.tables.tabulating import extract_table
from replication import Anchored, Predictive
from replication.events import Predictions
from replication.loading.classes import policy_title

CASES = [
    (Predictive("1/2"), 3, "correct"),
    (Anchored(), 2, "correct"),
    (Predictive("1/2"), 4, "correct"),
    (Anchored(), 3, "any"),
    (Anchored(), 3, "correct"),
    (Predictive("3/10"), 3, "correct"),
]


def timed(product):
    search = partial(cycles.maximum_cycle_ratio, product, product.costs)
    return search().ratio, min(timeit.repeat(search, timer=time.process_time, repeat=3, number=1))


def rows():
    with TemporaryDirectory() as folder:
        boost, file = Path(folder, "boost"), Path(folder, "edges")
        source = Path(__file__).with_name("boost_cycles.cpp")
        subprocess.run(["g++", "-O3", "-march=native", "-DNDEBUG", "-o", boost, source], check=True)
        for policy, servers, predictions in CASES:
            table = extract_table(policy, Fraction(1), [Fraction(1)] * servers, symmetry=True)
            graph = ExploredGraph(CornerGraph(table, Predictions(predictions)))
            listed = graph.product.edges_from(np.arange(graph.nodes))
            cells = listed.kind, listed.source % graph.product.sets
            costs = (side[cells] for side in graph.product.costs)
            edges = np.column_stack([listed.source, listed.target, *costs])
            (edges := edges[listed.target != graph.nodes]).tofile(file)  # no cycle has an end
            theirs, baseline = map(float, subprocess.check_output([boost, file]).split())
            with patch.object(bellman_ford, "WORTH_COMPILING", 0):
                ratio, seconds = timed(graph.product)
            measured = f"{ratio}: {seconds:.4f} s, {baseline / seconds:.1f} times as fast"
            if not bellman_ford.is_large(graph.product):
                measured += (
                    f"; uncompiled, as `ratio` does at this size: {timed(graph.product)[1]:.4f} s"
                )
            case = f"{policy_title(policy)}, {servers} servers, {predictions}: {len(edges):,} edges"
            yield case, measured, f"Boost: {theirs:.9f}: {baseline:.4f} s"
