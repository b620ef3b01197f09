"""The folder that a run writes to."""

from collections.abc import Mapping
from pathlib import Path

from derive.codegen.modules import BACKENDS
from derive.report.files import check_folder, write_folder

REPORTS = ("report.html", "derivation.tex", "derivation.ipynb", "results.json")
_CODE = [f"{name}.py" for name in BACKENDS]


class Folder:
    """Refuses at once, before the long work, a place where the files could not be written."""

    def __init__(self, path: Path, figures: int) -> None:
        self.path = path
        self.figures = [f"diagram-{k + 1}.pdf" for k in range(figures)]
        check_folder(path, [*_CODE, *REPORTS, *self.figures])

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """What an earlier run wrote and this one does not is removed: it would mislead."""
        write_folder(self.path, files, outdated=["diagram-*.pdf", *_CODE])
