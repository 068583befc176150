"""What only a real process shows: signals, terminals, memory caps and imports."""

import contextlib
import gzip
import os
import pty
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest
import zstandard

from replication import InputError
from replication.runtime.cluster import require_extra
from tests.helpers.support import COMMAND

SEARCH = "search --policy adaptive --servers 3 --requests 9 --bound 3 --predictions any"


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from replication.cli.root import replicheck;"
        "replicheck(['--help'], standalone_mode=False);"
        "assert not {'z3', 'sympy', 'numpy', 'polars', 'rich', 'matplotlib'} & set(sys.modules)"
    )
    assert b"lower-bound" in subprocess.check_output([sys.executable, "-c", code])


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "verify --report out",
        f"{SEARCH} -o x.json",
        "ratio --policy anchored --servers 4 --predictions correct -o x.json",
        "lower-bound --servers 2 --grid 256 --predictions correct --certificate c.json",
        "generate lower-bound --requests 1000000 -o x.json",
        "sweep --repeats 50 -o out",
    ],
    ids=lambda command: command.split()[0],
)
def test_ctrl_c_leaves_no_process_and_no_partial_file(tmp_path, command):
    process = psutil.Popen(
        [COMMAND, *command.split()], cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    )
    while not (children := process.children()) and sum(process.cpu_times()[:2]) < 2:
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    said = process.communicate(timeout=60)[1]  # the pipe closes once every process has ended
    assert said.endswith(b"interrupted\n") and process.returncode == 130
    assert not [each for each in psutil.wait_procs(children, 5)[1] if each.status() != "zombie"]
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} <= {"journal.jsonl"}


@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    command = [COMMAND, *SEARCH.split(), "--time-limit", "1"]
    assert subprocess.run(command, capture_output=True).stderr == b""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while block := os.read(ours, 4096):
                shown += block
    assert b"server patterns" in shown


BOMBS = {
    "one line": lambda: gzip.compress(b"time,server\n0,a\n") + gzip.compress(b"0" * 10**7) * 900,
    "many rows": lambda: gzip.compress(b"time,server\n") + gzip.compress(b"0,a\n" * 10**6) * 2000,
    "ibm rows": lambda: zstandard.compress(b"1 REST.GET.OBJECT a\n" * 10**6) * 2000,
    "json": lambda: gzip.compress(b'{"a": [') + gzip.compress(b"[]," * 10**6) * 2000,
    "nesting": lambda: b'{"a":' + b"[" * 10**6,
    "exponent": lambda: (
        b'{"format": "replicheck-instance", "version": 1, "requests": [{"time": 1e999999999}]}'
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BOMBS)
def test_input_past_the_limits_is_refused_within_2_gb(tmp_path, name):
    (path := tmp_path / "input").write_bytes(BOMBS[name]())
    for command in ("run", "check"):
        result = subprocess.run(
            [COMMAND, command, path],
            capture_output=True,
            text=True,
            timeout=120,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
        )
        assert result.returncode == 2 and result.stderr.startswith("error: "), result.stderr


def test_a_missing_extra_gets_its_install_command():
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        require_extra("no_such_module", "cluster")
