"""`make bench`, or `make bench ONLY="search game"`: each figure beside its baseline."""

import importlib
import sys

BENCHMARKS = ("optimum", "search", "ratio", "kernels", "traces", "game", "commands")

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}\n\n| Case | Measured | Baseline |\n| --- | --- | --- |", flush=True)
        for row in importlib.import_module(f"tests.benchmarks.bench_{name}").rows():
            print(f"| {' | '.join(row)} |", flush=True)
