"""A large certificate is checked by several processes, with the verdict of one."""

import functools
import json
import os
import subprocess
import sys

import pytest

from proofs import check
from proofs.checker import parallel, potential
from tests.helpers.support import SAMPLES

SAMPLE = SAMPLES / "ratio-v2-strict.json"


@pytest.fixture
def shared(monkeypatch):
    monkeypatch.setattr(potential, "WORTH_SHARING", 0)
    monkeypatch.setattr(parallel, "spare_cores", lambda: 1)


def test_a_helper_does_half_of_the_work(shared, monkeypatch):
    done_here, original = [], potential.Potential.check

    @functools.wraps(original)
    def counting(self, states):
        done_here.extend(states)
        return original(self, states)

    monkeypatch.setattr(potential.Potential, "check", counting)
    document = json.loads(SAMPLE.read_text())
    states = len(document["potential"]) + len(document["strict_potential"])
    assert check(SAMPLE).valid
    assert states / 4 < len(done_here) <= states / 2


@pytest.mark.parametrize("place", [1, 2, -2, -1])
def test_no_state_goes_unchecked(shared, place, tmp_path):
    document = json.loads(SAMPLE.read_text())
    list(document["potential"].values())[place][0] -= 1
    (path := tmp_path / "lowered.json").write_text(json.dumps(document))
    valid, statement = check(path)
    assert not valid and "the potential fails" in statement


@pytest.mark.parametrize("executable", ["no-such-python", None])
def test_without_helpers_the_work_is_done_here(shared, executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    assert check(SAMPLE).valid


class DiesElsewhere:
    def __init__(self):
        self.home = os.getpid()

    def __call__(self, items):
        if os.getpid() != self.home:
            os._exit(1)
        return items


def test_the_part_of_a_lost_helper_is_done_here():
    with parallel.shared_out(DiesElsewhere(), 2) as work:
        assert work([1, 2, 3, 4]) == [1, 2, 3, 4] and work([5]) == [5]


def test_a_daemonic_script_without_a_main_guard_gets_help(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import multiprocessing\n"
        "from proofs.checker.parallel import shared_out\n"
        "multiprocessing.current_process().daemon = True\n"
        "with shared_out(sorted, 1) as work:\n"
        "    print(work([4, 3, 2, 1]))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("[3, 4, 1, 2]\n", "")
