"""Write a set of files atomically, and never over one that derive did not write.

A manifest in the folder holds the hash of each file written. A file that is missing from it, or
that has been edited since, is the user's.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from derive.errors import InputError

MANIFEST = ".derive-files.json"


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Raise InputError now if `write_folder` would refuse these names later."""
    try:
        base = _nearest_existing(folder)
        if not base.is_dir():
            raise InputError(f"cannot write to {folder}: {base} is not a folder")
        written = _manifest(folder)
        for name in names:
            path = folder / name
            if os.path.lexists(path) and _hash_of(path) not in written.get(name, ()):
                raise InputError(
                    f"{path} is not derive's own, or has been edited, so it is left alone;"
                    " move it or choose another folder"
                )
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error


def write_folder(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """A new folder appears whole. In an old one, each file is replaced whole."""
    check_folder(folder, files)
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = folder if folder.exists() else folder.parent
        with tempfile.TemporaryDirectory(prefix=".derive-", dir=beside) as scratch:
            _stage_and_move(Path(scratch) / "files", folder, contents)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error


def _stage_and_move(stage: Path, folder: Path, contents: Mapping[str, bytes]) -> None:
    stage.mkdir()
    written = _manifest(folder)
    for name, content in contents.items():
        (stage / name).write_bytes(content)
        # The old hash stays, so that a run cut short between two files can be repeated.
        old = [_hash_of(folder / name)] if (folder / name).exists() else []
        written[name] = sorted({hashlib.sha256(content).hexdigest(), *old})
    (stage / MANIFEST).write_text(json.dumps(written, indent=1, sort_keys=True) + "\n")
    if not folder.exists():
        shutil.move(stage, folder)
        return
    for name in (MANIFEST, *contents):
        os.replace(stage / name, folder / name)


def _manifest(folder: Path) -> dict[str, list[str]]:
    path = folder / MANIFEST
    if not path.exists():
        return {}
    try:
        written = json.loads(path.read_bytes())
    except ValueError:
        written = None
    if not isinstance(written, dict) or not all(isinstance(v, list) for v in written.values()):
        raise InputError(f"{path} is damaged; delete it and the old output, or use another folder")
    return written


def _hash_of(path: Path) -> str:
    is_plain = path.is_file() and not path.is_symlink()
    return hashlib.sha256(path.read_bytes()).hexdigest() if is_plain else ""


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
