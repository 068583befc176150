"""`make bench`, or `make bench ONLY="search game"`: each figure beside its baseline."""

import importlib
import subprocess
import sys

BENCHMARKS = (
    "optimum",
    "search",
    "ratio",
    "cycles",
    "waits",
    "many",
    "rules",
    "weights",
    "engine",
    "kernels",
    "traces",
    "sweep",
    "game",
    "coq",
    "verify",
    "explain",
    "commands",
)

if len(sys.argv) == 2:
    print(f"\n## {sys.argv[1]}\n\n| Case | Measured | Baseline |\n| --- | --- | --- |", flush=True)
    for row in importlib.import_module(f"tests.benchmarks.bench_{sys.argv[1]}").rows():
        print(f"| {' | '.join(row)} |", flush=True)
else:
    for name in sys.argv[1:] or BENCHMARKS:  # a process each: peak memory is inherited
        subprocess.run([sys.executable, "-m", "tests.benchmarks", name], check=True)
