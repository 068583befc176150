import json
import os
import signal
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from replication.cli.root import replicheck
from replication.sealing import set_up

if hasattr(os, "fork"):  # as on Windows, so that nothing comes to depend on it
    del os.fork

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder and checks its exit code. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(command, *more, code=0):
        arguments = [*command.split(), *map(str, more)]
        result = CliRunner().invoke(replicheck, arguments, catch_exceptions=False)
        assert result.exit_code in (code if isinstance(code, tuple) else [code]), result.output
        return json.loads(result.stdout) if "--json" in arguments else result

    return invoke


@pytest.fixture
def traces():
    folder = Path(__file__).parents[2] / "shared" / "traces"
    if not folder.is_dir():
        pytest.skip("the real traces are not distributed with the project")
    return folder


# Looking for chance in a policy's set-up starts eight processes, so only its own tests do.
THOROUGH = {"_file_to_load": set_up._file_to_load, "ROUNDS": set_up.ROUNDS}
set_up._file_to_load, set_up.ROUNDS = lambda *_: None, 2


@pytest.fixture(autouse=True)
def thorough_set_up(request, monkeypatch):
    for name, value in THOROUGH.items() if request.node.get_closest_marker("set_up") else ():
        monkeypatch.setattr(set_up, name, value)


@pytest.fixture(autouse=True)
def own_modules(tmp_path_factory):
    """Many tests write a `helper.py`, and each is to load its own."""
    search_path, before = list(sys.path), set(sys.modules)
    yield
    sys.path[:] = search_path
    folder = str(tmp_path_factory.getbasetemp())
    for name in sys.modules.keys() - before:
        if str(vars(sys.modules[name]).get("__file__")).startswith(folder):
            del sys.modules[name]
