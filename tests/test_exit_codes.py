"""The rules that hold for every command: exit codes, repeated options, and pure JSON."""

import gzip
import json
import resource
import signal
import socket
import subprocess
import sys
from pathlib import Path

import click
import psutil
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
        (Panic("could not spawn threads: os error 11"), 3, "undecided: out of memory"),
        (MemoryError(), 3, "undecided: out of memory"),
        (OSError(12, "Cannot allocate memory"), 3, "undecided: out of memory"),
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


@pytest.mark.parametrize(("limit", "code"), [(10**9, 3), (None, 70)])
def test_a_failing_interpreter_is_out_of_memory_only_under_a_limit(cli, monkeypatch, limit, code):
    def fail(*_, **__):
        raise SystemError("error return without exception set")

    monkeypatch.setattr("replication.cli.trace.summarise", fail)
    monkeypatch.setattr("replication.cli.failures.memory_limit", lambda: limit)
    assert ("out of memory" in cli("trace log.csv", code=code).stderr) == (code == 3)


def test_a_verdict_still_exits_1_under_a_memory_limit():
    search = "search --policy wang --servers 2 --requests 4 --bound 2 --predictions any --jobs 1"
    assert process(*search.split(), limit=64 << 30).returncode == 1


@pytest.mark.parametrize("megabytes", [150, 400, 700])
def test_running_out_of_memory_exits_3_with_one_line(tmp_path, megabytes):
    (log := tmp_path / "log.csv").write_text("time,server,object\n" + "1,east,x\n" * 6_000_000)
    done = process("trace", log, "--json", limit=megabytes * 10**6)
    assert done.returncode == 3 and json.loads(done.stdout)["verdict"] == "unknown"
    [said] = [line for line in done.stderr.splitlines() if not line.startswith("warning: ")]
    assert said.startswith("undecided: out of memory")


FILLING = """
import mmap, time
HELD = []
def fill():
    for power in range(30, 11, -1):
        try:
            while True: HELD.append(mmap.mmap(-1, 1 << power, mmap.MAP_PRIVATE))
        except (OSError, MemoryError): pass
def spin():
    fill()
    while True: pass
def wait_for_a_thread():
    spare = mmap.mmap(-1, 2 << 20); fill(); spare.close(); time.sleep(600)
def rest():
    fill(); time.sleep(2); HELD.clear(); time.sleep(5)
def fail_while_reporting():
    import replication.cli.failures as failures
    failures._is_lack_of_memory = lambda error: bytes(1 << 50)
    raise KeyError
def fail_when_leaving():
    import atexit, os
    atexit.register(os.write, 2, b"lost sys.stderr")
    bytes(1 << 50)
def spin_in_a_worker():
    import subprocess, sys
    assert subprocess.run([sys.executable, "-c", "import filling; filling.spin()"]).returncode == -9
"""


def run_after(function, folder, kind="RLIMIT_AS"):
    """Run `trace` under a limit, with one of the functions above in place of its work."""
    (folder / "filling.py").write_text(FILLING)
    code = (
        "import resource, sys, filling, replication.cli.trace as trace;"
        "from replication.cli.root import main;"
        f"resource.setrlimit(resource.{kind}, (8 * 10**9, 8 * 10**9));"
        f"trace.summarise = lambda *_, **__: (filling.{function}(), sys.exit(0)); main()"
    )
    command = [sys.executable, "-c", code, "trace", "log.csv", "--json"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        ("spin", "RLIMIT_AS"),
        ("spin", "RLIMIT_DATA"),
        ("wait_for_a_thread", "RLIMIT_AS"),
        ("fail_while_reporting", "RLIMIT_AS"),
        ("fail_when_leaving", "RLIMIT_AS"),
    ],
)
def test_a_process_with_no_memory_left_for_a_report_gets_one(tmp_path, function, kind):
    done = run_after(function, tmp_path, kind)
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (3, "unknown")
    assert done.stderr == "undecided: out of memory; the limit is 8,000 MB\n"


@pytest.mark.parametrize("function", ["rest", "spin_in_a_worker"])
def test_only_a_process_that_stays_at_the_limit_is_killed(tmp_path, function):
    said = run_after(function, tmp_path).stderr
    assert said.startswith("error: sys.exit(0) was called before the result")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_under_a_memory_limit_no_process_outlives_the_command(tmp_path, stop):
    (tmp_path / "slow.py").write_text("import time\nprint('started')\ntime.sleep(600)")
    parent = psutil.Popen(
        [COMMAND, "run", INSTANCE, "--policy", tmp_path / "slow.py:Mine"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (64 << 30, 64 << 30)),
    )
    assert parent.stdout.readline() == b"started\n" and parent.children()
    parent.send_signal(stop)
    said = parent.communicate(timeout=60)[1]  # the pipes close only once both have ended
    assert (said, parent.returncode) in [(b"interrupted\n", 130), (b"", -signal.SIGKILL)]


def test_losing_the_scheduler_exits_3_with_one_line(tmp_path):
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
    assert (command.returncode, said.count("\n")) == (3, 1), said
    assert "lost the Dask scheduler" in said


def test_reading_a_certificate_loads_few_readers(tmp_path):
    (packed := tmp_path / "c.gz").write_bytes(gzip.compress(INSTANCE.read_bytes()))
    code = (
        "import sys; from replication.files.text import read_json;"
        f"read_json({str(packed)!r}, {{'replicheck-instance': 1}});"
        "print(*(name for name in sys.modules if name.startswith('replication.files.')))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert sorted(loaded) == ["replication.files.packing", "replication.files.text"]
