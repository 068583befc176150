"""Every command checks its outputs before it does any work."""

import os
import shutil
from pathlib import Path

import pytest

from tests.helpers.support import SAMPLES

# The policy does not exist, so a command that began its work would fail on that instead.
QUESTION = "--policy none.py:P --servers 2 --predictions any"
WRITERS = [
    f"ratio {QUESTION}",
    f"prove {QUESTION} --bound 3",
    f"search {QUESTION} --bound 3 --requests 3",
    "generate lower-bound --policy none.py:P --requests 3",
]


@pytest.mark.parametrize("command", [WRITERS[0], WRITERS[1], WRITERS[3]])
@pytest.mark.parametrize("name", ["game.json", "./game.json", "link.json"])
def test_an_output_is_not_the_certificate(cli, command, name):
    shutil.copy(SAMPLES / "game-v1.json", "game.json")
    Path("link.json").symlink_to("game.json")
    said = cli(f"{command} --certificate game.json -o {name}", code=2).stderr
    assert "also reads or writes" in said
    assert Path("game.json").read_bytes() == (SAMPLES / "game-v1.json").read_bytes()


@pytest.mark.parametrize(
    "command",
    [
        f"ratio {QUESTION} --certificate new.json -o new.json",
        "run log.tex --plot log.tex",
        "run log.tex --policy mine.py:P --plot link.svg",
        "tradeoff --policy wang --policy mine.py:P -o link.svg",
    ],
)
def test_an_output_is_no_other_file_of_the_command(cli, command):
    Path("log.tex").write_text("time,server\n0,a\n")
    Path("mine.py").touch()
    Path("link.svg").symlink_to("mine.py")
    assert "also reads or writes" in cli(command, code=2).stderr


@pytest.mark.parametrize("command", WRITERS)
def test_a_csv_that_could_not_keep_lambda_is_refused_at_once(cli, command):
    assert "end the name in .json" in cli(f"{command} --lambda 5 -o a.csv", code=2).stderr
    assert not os.listdir()


@pytest.mark.parametrize("command", WRITERS)
def test_a_place_that_cannot_be_written_is_refused_at_once(cli, monkeypatch, command):
    def read_only(**place):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", read_only)
    assert "a.json: Read-only file system" in cli(f"{command} -o a.json", code=2).stderr


@pytest.mark.slow
def test_a_built_in_policys_counterexample_needs_no_idle_server(cli):
    question = "--policy wang --servers 3 --requests 4 --bound 2 --predictions any --jobs 1"
    found = cli(f"search {question} -o found.csv --json", code=1)
    replayed = cli("run found.csv --policy wang --json")
    assert (replayed["servers"], replayed["ratio"]) == (2, found["ratio"])
