"""Write a set of files atomically, and never over one that derive did not write.

A manifest in the folder holds the hash of each file written. A file that is missing from it, or
that has been edited since, is the user's.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path

from derive.errors import InputError

MANIFEST = ".derive-files.json"


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Raise InputError now if `write_folder` would refuse these names later."""
    try:
        base = _nearest_existing(folder)
        if not base.is_dir():
            raise InputError(f"cannot write to {folder}: {base} is not a folder")
        with _scratch(base):
            pass  # Rights alone do not tell: the disk may be read-only.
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


def write_folder(
    folder: Path, files: Mapping[str, str | bytes], outdated: Collection[str] = ()
) -> None:
    """Afterwards the folder holds all of `files`, or is as it was.

    Unedited files of derive's that match a pattern in `outdated` go, unless they are written anew.
    """
    check_folder(folder, files)
    contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
    try:
        written = _manifest(folder)
        own = (name for name, hashes in written.items() if _hash_of(folder / name) in hashes)
        left = (name for name in own if name not in files and Path(name).name == name)
        gone = [name for name in left if any(fnmatch(name, pattern) for pattern in outdated)]
        for name, content in contents.items():
            # The old hash stays, so that a run killed between two files can be repeated.
            old = [_hash_of(folder / name)] if (folder / name).exists() else []
            written[name] = sorted({hashlib.sha256(content).hexdigest(), *old})
        manifest = (json.dumps(written, indent=1, sort_keys=True) + "\n").encode()
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _scratch(folder if folder.exists() else folder.parent) as scratch:
            (stage := scratch / "new").mkdir()
            for name, content in {MANIFEST: manifest, **contents}.items():
                (stage / name).write_bytes(content)
            if folder.exists():
                _exchange(folder, scratch, [MANIFEST, *contents, *gone])
            else:
                stage.rename(folder)
    except OSError as error:
        which = f" ({Path(error.filename).name})" if error.filename else ""
        raise InputError(
            f"cannot write to {folder}{which}: {error.strerror}. Nothing there was changed"
        ) from error


def _exchange(folder: Path, scratch: Path, names: Iterable[str]) -> None:
    """Old files step aside first, so that one which is locked, as on Windows, undoes it all."""
    (scratch / "old").mkdir()
    done: list[tuple[Path, Path]] = []
    try:
        for name in names:
            moves = (folder / name, scratch / "old" / name), (scratch / "new" / name, folder / name)
            for source, target in (move for move in moves if move[0].exists()):
                os.replace(source, target)
                done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """Not `mkdtemp`'s: on Windows, what is built in that keeps its owner-only rights."""
    path = parent / f".derive-{secrets.token_hex(6)}"
    path.mkdir()
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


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
