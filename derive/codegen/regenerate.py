"""The committed output for the built-in models."""

import tempfile
from pathlib import Path

from derive.codegen.loading import sources
from derive.codegen.modules import BACKENDS, SIGNATURE
from derive.errors import InputError
from derive.model.catalog import builtin_names
from derive.model.load import load


def regenerate(folder: str | Path, check: bool = False) -> list[Path]:
    """Write folder/<built-in model>/*.py, and return the files that were not up to date.

    Those of a model that is no longer built in are removed. With `check` nothing is changed.
    """
    wanted = {
        Path(folder, name, file): text
        for name in builtin_names()
        for file, text in sources(load(name)).items()
    }
    try:
        present = (path for name in BACKENDS for path in Path(folder).glob(f"*/{name}.py"))
        found = {path: path.read_text(encoding="utf-8", errors="replace") for path in present}
        own = {path for path, text in found.items() if SIGNATURE in text}
        stale = sorted(path for path in {*wanted, *own} if found.get(path) != wanted.get(path))
        if not check:
            if foreign := [path for path in stale if path in found and path not in own]:
                raise InputError(f"{foreign[0]} is not derive's own, so it is left alone; move it")
            for path in stale:
                _replace(path, wanted.get(path))
    except OSError as error:
        raise InputError(f"cannot use {error.filename or folder}: {error.strerror}") from error
    return stale


def _replace(path: Path, text: str | None) -> None:
    if text is None:
        path.unlink()
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        draft.write_text(text, encoding="utf-8", newline="\n")
        draft.replace(path)
