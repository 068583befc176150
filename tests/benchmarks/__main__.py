"""`make bench`, or `make bench ONLY="search game"`: each figure beside its baseline."""

import importlib
import subprocess
import sys
from pathlib import Path

BENCHMARKS = sorted(
    file.stem.removeprefix("bench_") for file in Path(__file__).parent.glob("bench_*.py")
)

if len(sys.argv) == 2:
    print(f"\n## {sys.argv[1]}\n\n| Case | Measured | Baseline |\n| --- | --- | --- |", flush=True)
    for row in importlib.import_module(f"tests.benchmarks.bench_{sys.argv[1]}").rows():
        print(f"| {' | '.join(row)} |", flush=True)
else:
    for name in sys.argv[1:] or BENCHMARKS:  # a process each: peak memory is inherited
        subprocess.run([sys.executable, "-m", "tests.benchmarks", name], check=True)
