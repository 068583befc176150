"""An output replaces nothing but an earlier file of its own name, and leaves it as private."""

import os
import stat
from pathlib import Path

import pytest

from replication import InputError
from replication.files.writing import check_target, claim_folder, require_apart, write_file


@pytest.fixture(autouse=True)
def in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old").write_text("old")


@pytest.mark.parametrize("target", ["old", "new"])
def test_a_link_is_written_through(target):
    Path("link").symlink_to(target)
    write_file(Path("link"), "text")
    assert Path("link").is_symlink() and Path(target).read_text() == "text"


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_file_keeps_its_mode(mode):
    Path("old").chmod(mode)
    write_file(Path("old"), "text")
    assert stat.S_IMODE(Path("old").stat().st_mode) == mode and os.listdir() == ["old"]


def test_a_long_name_can_be_written():
    write_file(path := Path("a" * 250), "text")
    assert path.read_text() == "text"


@pytest.mark.parametrize("name", ["loop", "astray", "a" * 300, "old/below", "."])
def test_a_place_that_cannot_be_written_is_refused(name):
    Path("loop").symlink_to("loop")
    Path("astray").symlink_to("nowhere/file")
    with pytest.raises(InputError, match="cannot write"):
        check_target(Path(name))


def test_a_read_only_file_is_not_replaced(monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # the superuser may write anything
    with pytest.raises(InputError, match="read-only"):
        write_file(Path("old"), "text")


@pytest.mark.parametrize("name", ["old", "link", "hard", "here/old", "folder/../old"])
def test_a_file_is_the_same_under_any_name(name):
    Path("link").symlink_to("old")
    Path("here").symlink_to(".")
    Path("hard").hardlink_to("old")
    Path("folder").mkdir()
    require_apart(Path("new"), [Path(name)])
    with pytest.raises(InputError, match="also reads or writes"):
        require_apart(Path(name), [Path("old")])


def test_a_folder_is_filled_only_over_our_own_files():
    def claim(*keep):
        def is_ours(path):
            return path.read_text() == "ours"

        claim_folder(Path("out"), ["page", "parts/*.v"], is_ours, maker="a test", keep=keep)

    claim()
    Path("out/parts").mkdir()
    Path("out/parts/a.v").write_text("ours")
    Path("out/notes").write_text("theirs")
    claim(Path("out/notes"))
    for other in ("out/page", "out/parts/a.v"):
        with pytest.raises(InputError, match="also reads or writes"):
            claim(Path(other))
    Path("out/parts/b.v").write_text("theirs")
    with pytest.raises(InputError, match=r"b\.v is not from a test"):
        claim()
