"""A Run -> its files."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace

from derive.job.cells import cells
from derive.job.contents import document, picture
from derive.job.exploration import Survey
from derive.job.folder import REPORTS, Folder
from derive.job.result import Run
from derive.report.document import Picture
from derive.report.notebook import as_notebook
from derive.report.page import as_html
from derive.report.tex import as_tex


class Writer:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._drawn: dict[Survey, Picture] = {}

    def draw(self, surveys: Iterable[Survey]) -> None:
        """This comes apart from `write` so that it can be done while the checks run."""
        shown = (survey for survey in surveys if survey.leading and survey.diagram.curves)
        names = self._folder.figures
        self._drawn = {s: picture(s, name) for s, name in zip(shown, names, strict=False)}

    def write(self, run: Run, code: Mapping[str, str]) -> Run:
        """Write all files or none, and return the run with their names."""
        pdfs = {drawn.file: drawn.pdf for drawn in self._drawn.values()}
        run = replace(run, folder=self._folder.path, files=(*code, *REPORTS, *pdfs))
        report = document(run, self._drawn)
        texts = (
            as_html(report),
            as_tex(report),
            as_notebook(cells(run, self._drawn)),
            json.dumps(run.to_json(), indent=1) + "\n",
        )
        self._folder.write({**code, **dict(zip(REPORTS, texts, strict=True)), **pdfs})
        return run
