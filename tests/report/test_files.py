import os
from pathlib import Path

import pytest

from derive import InputError
from derive.report.files import check_folder, write_folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_own_files_are_replaced_and_others_kept(tmp_path):
    folder = tmp_path / "a" / "out"
    write_folder(folder, {"fast.py": "old"})
    (folder / "notes.txt").write_text("mine")
    write_folder(folder, {"fast.py": "new", "plot.png": b"\x89"})
    assert (folder / "fast.py").read_text() == "new"
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("written_before", [False, True])
def test_a_users_file_or_edit_stops_everything(tmp_path, written_before):
    if written_before:
        write_folder(tmp_path, {"fast.py": "old"})
    (tmp_path / "fast.py").write_text("mine")
    with pytest.raises(InputError, match="left alone"):
        write_folder(tmp_path, {"first.py": "new", "fast.py": "new"})
    assert (tmp_path / "fast.py").read_text() == "mine"
    assert not (tmp_path / "first.py").exists()


def test_a_file_in_the_way(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        write_folder(tmp_path / "out" / "deeper", {"fast.py": "new"})


@pytest.mark.parametrize("trouble", [PermissionError(13, "in use"), KeyboardInterrupt()])
def test_a_locked_file_or_an_interruption_leaves_the_folder_as_it_was(
    tmp_path, monkeypatch, trouble
):
    write_folder(tmp_path, {"a": "old", "b": "old"})
    before = contents(tmp_path)

    def replace(source, target, real=os.replace):
        if source == tmp_path / "b":
            raise trouble
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_folder(tmp_path, {"a": "new", "c": "new", "b": "new"})
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a": "old"})
    before = contents(tmp_path)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match="No space left"):
        write_folder(tmp_path, {"a": "new"})
    assert contents(tmp_path) == before


def test_a_place_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(InputError, match="Read-only"):
        check_folder(tmp_path / "out", ["a"])


def test_outdated_files_go_unless_they_were_edited(tmp_path):
    write_folder(tmp_path, {f"diagram-{k}.pdf": "old" for k in (1, 2, 3)} | {"cycle.csv": "old"})
    (tmp_path / "diagram-2.pdf").write_text("mine")
    write_folder(tmp_path, {"diagram-1.pdf": "new"}, outdated=["diagram-*.pdf"])
    assert sorted(p.name for p in tmp_path.glob("[!.]*")) == [
        "cycle.csv",
        "diagram-1.pdf",
        "diagram-2.pdf",
    ]


def test_a_new_folder_has_the_usual_rights(tmp_path):
    write_folder(tmp_path / "out", {"a": "new"})
    (tmp_path / "usual").mkdir()
    assert (tmp_path / "out").stat().st_mode == (tmp_path / "usual").stat().st_mode
