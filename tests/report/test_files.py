import os

import pytest

from derive import InputError
from derive.report.files import write_folder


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


def test_an_interrupted_write_leaves_whole_files_and_can_be_repeated(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a": "old", "b": "old"})

    def replace(source, target, real=os.replace):
        if target.name == "b":
            raise KeyboardInterrupt
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        with pytest.raises(KeyboardInterrupt):
            write_folder(tmp_path, {"a": "new", "b": "new"})
    assert {p.name: p.read_text() for p in tmp_path.glob("[!.]*")} == {"a": "new", "b": "old"}
    write_folder(tmp_path, {"a": "newer", "b": "newer"})
    assert (tmp_path / "b").read_text() == "newer"
