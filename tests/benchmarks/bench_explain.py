import random
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

from replication import Instance
from replication.files import write_instance
from tests.benchmarks.measure import command


def rows():
    draw = random.Random(0)
    times = accumulate(draw.randrange(1, 100) for _ in range(5001))
    instance = Instance.of(((t, draw.randrange(5)) for t in times), transfer_cost=100)
    with TemporaryDirectory() as folder:
        write_instance(instance, file := Path(folder, "instance.json"))
        for flag in ("--explain", "--schedule"):
            text = command(f"run {file} {flag}").cpu_seconds
            as_json = command(f"run {file} {flag} --json").cpu_seconds
            yield (
                f"`run {flag}`, 5,000 requests",
                f"{text:.2f} CPU s, {text / as_json:.2f} times as long",
                f"with `--json`: {as_json:.2f} CPU s",
            )
