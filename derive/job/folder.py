"""The files of a run. What only they need is imported late, while the surveys are under way."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from derive.codegen.modules import BACKENDS
from derive.job.result import Run
from derive.job.survey import Survey
from derive.report.document import Picture
from derive.report.files import check_folder, write_folder

_REPORTS = ("report.html", "derivation.tex", "derivation.ipynb", "results.json")


class Folder:
    """Refuses at once, before the long work, a place where the files could not be written."""

    def __init__(self, path: Path, figures: int) -> None:
        self._path = path
        self._figures = [f"diagram-{k + 1}.pdf" for k in range(figures)]
        self._drawn: dict[Survey, Picture] = {}
        self._names = [*(f"{name}.py" for name in BACKENDS), *_REPORTS, *self._figures]
        check_folder(path, self._names)

    def draw(self, survey: Survey) -> None:
        from derive.job.contents import picture

        if survey.leading and survey.diagram.curves:
            self._drawn[survey] = picture(survey, self._figures[len(self._drawn)])

    def write(self, run: Run, code: Mapping[str, str]) -> Run:
        """Write all files or none, and return the run with their names."""
        from derive.job.cells import cells
        from derive.job.contents import document
        from derive.report.notebook import as_notebook
        from derive.report.page import as_html
        from derive.report.tex import as_tex

        pdfs = {picture.file: picture.pdf for picture in self._drawn.values()}
        run = replace(run, folder=self._path, files=(*code, *_REPORTS, *pdfs))
        report = document(run, self._drawn)
        texts = (
            as_html(report),
            as_tex(report),
            as_notebook(cells(run, self._drawn)),
            json.dumps(run.to_json(), indent=1) + "\n",
        )
        check_folder(self._path, self._names)
        write_folder(self._path, {**code, **dict(zip(_REPORTS, texts, strict=True)), **pdfs})
        for name in set(self._names).difference(run.files):
            (self._path / name).unlink(missing_ok=True)  # an earlier run's, which would mislead
        return run
