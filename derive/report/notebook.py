"""Cells -> a Jupyter notebook that carries the outputs a kernel would give."""

import json
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any

from derive.report.document import Picture

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
_REPRESENTATIONS = {"text/markdown": "_repr_markdown_", "text/latex": "_repr_latex_"}


@dataclass(frozen=True)
class Code:
    source: str
    value: Any = None
    """What the cell's last line evaluates to; None if it is a statement."""


@dataclass(frozen=True)
class Markdown:
    source: str


def as_notebook(cells: Iterable[Code | Markdown]) -> str:
    """The text of a notebook in format 4.5."""
    counter, stored = count(1), []
    for number, cell in enumerate(cells, 1):
        entry: dict[str, Any] = {"cell_type": "markdown", "id": f"cell-{number}", "metadata": {}}
        if isinstance(cell, Code):
            turn = {"execution_count": next(counter)}
            result = {"output_type": "execute_result", "metadata": {}, **turn}
            outputs = [] if cell.value is None else [{**result, "data": _data(cell.value)}]
            entry |= {"cell_type": "code", **turn, "outputs": outputs}
        stored.append(entry | {"source": cell.source.splitlines(keepends=True)})
    notebook = {"cells": stored, "metadata": _METADATA, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1) + "\n"


def _data(value: Any) -> dict[str, Any]:
    if isinstance(value, Picture):
        return {"text/plain": value.description, "image/png": b64encode(value.png).decode()}
    texts = {"text/plain": repr(value)}
    texts |= {
        k: getattr(value, name)() for k, name in _REPRESENTATIONS.items() if hasattr(value, name)
    }
    return {kind: text.splitlines(keepends=True) for kind, text in texts.items()}
