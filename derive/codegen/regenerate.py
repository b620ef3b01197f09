"""The committed output for the built-in models."""

from pathlib import Path

from derive.codegen.loading import sources
from derive.model.catalog import builtin_names
from derive.model.load import load


def regenerate(folder: str | Path, check: bool = False) -> list[Path]:
    """Write folder/<built-in model>/*.py, and return the files that were missing or stale.

    With `check` nothing is written.
    """
    wanted = {
        Path(folder, name, file): text
        for name in builtin_names()
        for file, text in sources(load(name)).items()
    }
    stale = [path for path, text in wanted.items() if _text(path) != text]
    if not check:
        for path in stale:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(wanted[path], encoding="utf-8", newline="\n")
    return stale


def _text(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None
