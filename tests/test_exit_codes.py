"""The rules that hold for every command: exit codes, repeated options, and pure JSON."""

import gzip
import json
import resource
import socket
import subprocess
import sys
from pathlib import Path

import click
import pytest

from replication.cli.root import replicheck
from tests.helpers.support import COMMAND, SAMPLES

INSTANCE = SAMPLES / "instance-v1.json"
NOISY = """
import atexit, os, sys
from replication import Expiring
print("on import")
sys.__stdout__.write("round sys.stdout")
os.write(1, b"on the descriptor")
atexit.register(print, "at exit")
class Mine(Expiring):
    def __init__(self):
        print("in the constructor")
    def duration(self, system, request):
        print("in a hook")
        return system.transfer_cost
"""


def process(*arguments, limit=None, **options):
    def cap():
        if limit:
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))

    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=120, preexec_fn=cap, **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("limit", [None, 64 << 30])
def test_nothing_that_a_policy_prints_reaches_the_json(tmp_path, limit):
    (tmp_path / "noisy.py").write_text(NOISY)
    done = process("run", INSTANCE, "--policy", tmp_path / "noisy.py:Mine", "--json", limit=limit)
    assert done.returncode == 0 and "cost" in json.loads(done.stdout)
    for place in ("import", "sys.stdout", "descriptor", "at exit", "constructor", "hook"):
        assert place in done.stderr


def test_help_is_not_diverted_by_json(cli):
    assert "Usage" in click.testing.CliRunner().invoke(replicheck, "run --json -h").stdout


@pytest.mark.parametrize("name", replicheck.list_commands(None))
def test_every_option_with_one_value_is_refused_when_repeated(cli, name):
    parameters = replicheck.get_command(None, name).params
    options = [p for p in parameters if isinstance(p, click.Option)]
    single = [option for option in options if not (option.multiple or option.is_flag)]
    assert single
    for option in single:
        said = cli(name, option.opts[0], "1", f"{option.opts[-1]}=2", code=2).stderr
        assert f"{option.opts[-1]} is given 2 times" in said


def test_a_value_that_looks_like_an_option_is_no_repetition(cli):
    Path("log.csv").write_text("time,--top\n0,a\n")
    assert cli("trace log.csv --server-column --top --top 1 --json --json")["servers"] == 1


class Panic(BaseException):
    """Like that of Polars, it is no `Exception`."""


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (KeyError("out of memory"), 70, "Please report it"),
        (EOFError(), 70, "internal error: EOFError"),
        (Panic("index out of bounds"), 70, "Please report it"),
        (MemoryError(), 3, "undecided: out of memory"),
        (click.Abort(), 130, "interrupted"),
        (click.FileError("a.csv", "gone"), 2, "gone"),
        (SystemExit(1), 2, "sys.exit(1)"),
        (SystemExit(0), 2, "sys.exit(0)"),
    ],
)
def test_only_a_verdict_exits_1(cli, monkeypatch, error, code, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("replication.cli.trace.summarise", fail)
    said = cli("trace log.csv", code=code).stderr
    assert words in said.splitlines()[-1]
    assert code == 70 or said.count("\n") == 1


def test_a_policy_that_runs_out_of_memory_is_undecided(cli):
    head = "from replication import Expiring\nclass Mine(Expiring):\n"
    Path("mine.py").write_text(f"{head}    def duration(self, *_): return [0] * 2**60")
    said = cli("ratio --policy mine.py:Mine --servers 2 --predictions any --json", code=3)
    assert said == {"verdict": "unknown", "reason": "out of memory"}


@pytest.mark.slow
def test_losing_the_scheduler_exits_3(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    serve = (
        "import sys, time; from distributed import LocalCluster;"
        "cluster = LocalCluster(1, 1, processes=False, host='127.0.0.1', protocol='tcp://',"
        f" scheduler_port={port}, dashboard_address='127.0.0.1:0', silence_logs=50);"
        "print(flush=True)\n"
        "while not cluster.scheduler.tasks: time.sleep(0.05)\n"
        "print(flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", serve], stdout=subprocess.PIPE) as cluster:
        try:
            cluster.stdout.readline()
            command = subprocess.Popen(
                [COMMAND, "verify", "robustness", "--scheduler", f"tcp://127.0.0.1:{port}"],
                stderr=subprocess.PIPE,
                text=True,
            )
            cluster.stdout.readline()
        finally:
            cluster.kill()
    said = command.communicate(timeout=120)[1]
    assert command.returncode == 3 and "lost the Dask scheduler" in said, said


def test_reading_a_certificate_loads_few_readers(tmp_path):
    (packed := tmp_path / "c.gz").write_bytes(gzip.compress(INSTANCE.read_bytes()))
    code = (
        "import sys; from replication.files.text import read_json;"
        f"read_json({str(packed)!r}, {{'replicheck-instance': 1}});"
        "print(*(name for name in sys.modules if name.startswith('replication.files.')))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert sorted(loaded) == ["replication.files.packing", "replication.files.text"]
