"""A disk cache keyed by content and version. It is only ever a short cut."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from derive.version import __version__

VARIABLE = "DERIVE_CACHE"
LIMIT_BYTES = 200_000_000
_SUFFIX = ".derive-cache"
_SEAL_BYTES = hashlib.sha256().digest_size


def folder() -> Path:
    return Path(os.environ.get(VARIABLE) or platformdirs.user_cache_dir("derive")).expanduser()


def key_of(*parts: object) -> str:
    """A file name for these parts and this state of derive's code."""
    return hashlib.sha256(repr((__version__, _code_digest(), parts)).encode()).hexdigest()


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """The entry `key`, made and stored if it is missing or damaged."""
    content = read(key)
    if content is None:
        content = make()
        write(key, content)
    return content


def read(key: str) -> bytes | None:
    try:
        entry = (folder() / (key + _SUFFIX)).read_bytes()
    except OSError:
        return None
    seal, content = entry[:_SEAL_BYTES], entry[_SEAL_BYTES:]
    return content if seal == _seal(key, content) else None


def write(key: str, content: bytes) -> None:
    """Readers see the whole entry or none. A folder that cannot be written is no error."""
    with suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder()) as scratch:
            draft = Path(scratch, key)
            draft.write_bytes(_seal(key, content) + content)
            draft.replace(folder() / (key + _SUFFIX))
        _trim()


def _trim() -> None:
    """Drop the oldest entries past the limit. Nothing else in the folder is touched."""
    entries = {path: path.stat() for path in folder().glob(f"*{_SUFFIX}")}
    size = 0
    for path in sorted(entries, key=lambda path: -entries[path].st_mtime_ns):
        size += entries[path].st_size
        if size > LIMIT_BYTES:
            path.unlink(missing_ok=True)


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


@cache
def _code_digest() -> str:
    """Installations from git differ in their code more often than in their version."""
    package = Path(__file__).parent.parent
    stages = (package / stage for stage in ("model", "arithmetic", "engine", "algebra", "codegen"))
    files = sorted(file for stage in stages for file in stage.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
