"""The cache is a short cut that is never trusted and never in the way."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

import derive
from derive.codegen import cache, loading

MODEL = derive.define({"x": "a - 5*x^2"}, parameters={"a": 2})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    return tmp_path


def _afresh(model, backend="fast"):
    """As a new process would."""
    loading._imported.cache_clear()
    sys.modules.pop("_derive_machine_code", None)
    return derive.generate(model, backend)


def _compilations(module):
    with mock.patch.object(module, "_instructions", wraps=module._instructions) as compiler:
        module.rhs(x=1)
    return compiler.call_count


def test_text_and_machine_code_are_reused(folder, monkeypatch):
    assert _compilations(_afresh(MODEL, "compiled")) == 1
    other_values = _afresh(MODEL.set(a=7), "compiled")
    assert (_compilations(other_values), other_values.rhs(x=1)[0]) == (0, 2)
    monkeypatch.delattr(loading, "source")
    again = _afresh(MODEL, "compiled")
    assert (_compilations(again), again.rhs(x=1)[0]) == (0, -3)


def test_machine_code_from_two_processes_meets_in_a_third(folder):
    code = """
import sys, derive
derive.generate(derive.define({"x": f"{sys.argv[1]}*x^2"}), "compiled").rhs(x=1)"""
    for k in "23":
        subprocess.run([sys.executable, "-c", code, k], check=True)
    for k in (2, 3):
        module = _afresh(derive.define({"x": f"{k}*x^2"}), "compiled")
        assert (_compilations(module), module.rhs(x=1)[0]) == (0, k)


def test_another_model_or_version_has_other_entries(folder, monkeypatch):
    assert _afresh(MODEL).rhs(x=1)[0] == -3
    assert _afresh(derive.define({"x": "a - 6*x^2"}, parameters={"a": 2})).rhs(x=1)[0] == -4
    monkeypatch.setattr(cache, "__version__", "99")
    _afresh(MODEL)
    assert len(list(folder.iterdir())) == 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry: b"",
        lambda entry: entry[: len(entry) // 2],
        lambda entry: entry.replace(b"5.0", b"6.0") + b" ",
    ],
)
def test_damaged_entries_are_rebuilt(folder, damage):
    _compilations(_afresh(MODEL, "compiled"))
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    module = _afresh(MODEL, "compiled")
    assert (_compilations(module), module.rhs(x=1)[0]) == (1, -3)
    assert _compilations(_afresh(MODEL, "compiled")) == 0


def test_an_entry_under_another_key_is_not_trusted(folder):
    cache.write("one", b"1")
    (path,) = folder.iterdir()
    path.rename(path.with_stem("two"))
    assert cache.read("two") is None


def test_a_folder_that_cannot_be_written_does_not_stop_the_work(folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setenv(cache.VARIABLE, str(folder / "file" / "cache"))
    assert _afresh(MODEL, "compiled").rhs(x=1)[0] == -3


def test_readers_see_a_whole_entry_while_others_write(folder):
    contents = [bytes([k]) * 200_000 for k in range(4)]

    def write_and_read(content):
        cache.write("key", content)
        return cache.read("key")

    with ThreadPoolExecutor(4) as pool:
        assert all(seen in contents for seen in pool.map(write_and_read, 10 * contents))


def test_the_cache_is_bounded_and_spares_other_files(folder, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 2500)
    (folder / "notes.txt").write_bytes(bytes(5000))
    for key in "abcde":
        cache.write(key, bytes(1000))
    assert sum(cache.read(key) is not None for key in "abcde") == 2
    assert (folder / "notes.txt").exists()
