"""Numba's compiler loses no Ctrl-C, and its cache is never a reason to fail."""

import errno
import runpy
import signal

import numba
import numpy as np
import pytest
from numba.core import event

from replication.runtime.dispatching import Kernel


@pytest.fixture
def run_afresh(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and says whether it had to be compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (source := tmp_path / "kernel.py").write_text("def count(calls):\n    calls[0] += 1\n")

    def run():
        calls = np.zeros(1, np.int64)
        with event.install_recorder("numba:compile") as compilations:
            Kernel(runpy.run_path(str(source), run_name=__name__)["count"])(calls)
        assert calls[0] == 1
        return bool(compilations.buffer)

    return run


@pytest.mark.parametrize(("suffix", "size"), [("nbi", 0), ("nbi", 40), ("nbc", 0), ("nbc", 200)])
def test_a_damaged_cache_is_filled_again(run_afresh, suffix, size, tmp_path):
    assert run_afresh() and not run_afresh()
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:size])
    assert run_afresh() and not run_afresh()


@pytest.mark.parametrize("damaged", [False, True])
def test_a_full_disk_only_costs_the_cache(run_afresh, damaged, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if damaged:
        run_afresh()
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr("os.replace", full)
    assert run_afresh() and run_afresh()


def test_an_error_in_a_kernel_is_not_hidden():
    with pytest.raises(numba.TypingError):
        Kernel(eval("lambda: unknown"))()


def test_the_compiler_loses_no_ctrl_c():
    class Dropped:  # Python swallows an exception here, as it does in LLVM's callbacks
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    class Interrupter(event.RecordingListener):
        def on_start(self, _):
            Dropped()

    kernel, handler = Kernel(eval("lambda: 1")), signal.getsignal(signal.SIGINT)
    with event.install_listener("numba:compile", Interrupter()), pytest.raises(KeyboardInterrupt):
        kernel()
    assert signal.getsignal(signal.SIGINT) is handler
    assert kernel() == 1
