"""One whole run from the command line, on Xie and Xue's planar model under a hostile title."""

import json
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import nbformat
import pytest
from report_support import HOSTILE, compiled, in_browser
from support import agrees

import derive

SAMPLE = Path(__file__).with_name("results-format-1.json")
"""As version 0.1.0 wrote it, with its curves and formulas cut short. It must never be changed."""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    tables = derive.load("sirs-immigration-planar", values={"B": 12}).to_dict() | {"name": HOSTILE}
    (folder / "mine.toml").write_text(derive.define(**tables).to_toml(), encoding="utf-8")
    command = [sys.executable, "-m", "derive", "run", "mine.toml", "--vary", "B=8:13,q=4:9.5"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=900, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    return folder / "mine", " ".join(done.stdout.decode().split())


@pytest.fixture
def out(finished):
    return finished[0]


@pytest.fixture
def results(out):
    return json.loads((out / "results.json").read_text())


def test_the_terminal_gives_the_findings_the_digits_and_the_files(finished):
    out, said = finished
    assert "At B = 11, the endemic equilibrium with x = 0.5 has a subcritical Hopf point" in said
    assert "Bogdanov-Takens point B = 9 and q = 5" in said
    assert "Digits that agree at the Hopf point at B = 11" in said
    assert all(file.name in said for file in out.glob("[!.]*"))


def test_the_results_hold_the_points_of_the_paper_proved_and_in_closed_form(results):
    points = {p["kind"]: p for survey in results["surveys"] for p in survey["points"]}
    assert points["hopf"]["exact_point"] == {
        "x": "1/2",
        "y": "11/2",
        "B": "11",
        "frequency": "2*sqrt(5)/5",
    }
    assert {"l1", "l2"} <= points["hopf"]["coefficients"].keys()
    assert points["hopf"]["cycle"]["stable"] is False
    assert points["bt"]["unfolding"]["curves"].keys() == {"fold", "hopf", "homoclinic"}
    assert all(point["certified"] for point in points.values())
    checked = [(c["point"] and c["point"]["kind"], c["passed"]) for c in results["checks"]]
    assert checked == [(kind, True) for kind in ("hopf", "bt", "fold", "homoclinic", None)]


def test_the_results_keep_every_key_of_the_stored_format(results):
    def paths(value, above=()):
        if isinstance(value, list):
            return {path for item in value for path in paths(item, above)}
        if isinstance(value, dict) and above != ("formulas",):
            return {path for key, item in value.items() for path in paths(item, (*above, key))}
        return {above}

    assert paths(json.loads(SAMPLE.read_text())) <= paths(results)
    assert results["model"]["name"] == HOSTILE


def test_a_stored_file_still_gives_its_model_and_its_points():
    stored = json.loads(SAMPLE.read_text())
    assert (stored["format"], stored["format_version"]) == ("derive-results", 1)
    model = derive.define(**stored["model"])
    points = [point for survey in stored["surveys"] for point in survey["points"]]
    assert [point["kind"] for point in points] == ["fold", "hopf", "bt"]
    for point in points:
        again = derive.point(
            model.set(point["parameters"]), point["kind"], point["free"], point["state"]
        )
        assert all(agrees(again.state[name], x, 28) for name, x in point["state"].items())
        name = "l1" if point["kind"] == "hopf" else "a"
        assert agrees(again.coefficients[name], point["coefficients"][name], 28)


def test_the_written_code_gives_the_reported_l1(out, results):
    (hopf,) = (p for p in results["surveys"][0]["points"] if p["kind"] == "hopf")
    at = {**hopf["state"], **hopf["parameters"], "frequency": hopf["frequency"]}
    for name in ("fast.py", "precise.py"):
        l1 = runpy.run_path(str(out / name))["l1"](**{k: float(x) for k, x in at.items()})
        assert agrees(float(l1), hopf["coefficients"]["l1"], 11)


def test_the_page_shows_findings_then_diagrams_and_nothing_overflows(out, tmp_path):
    question = """{
      title: all("h1")[0].textContent,
      sections: all("h2").map((h) => h.textContent),
      images: all("img").map((image) => image.naturalWidth > 0),
      scrolling: all(".formula, .table").filter((e) => e.scrollWidth > e.clientWidth + 1).length,
    }"""
    seen = in_browser((out / "report.html").read_text(encoding="utf-8"), tmp_path, 1000, question)
    assert seen["title"] == " ".join(HOSTILE.split())
    assert seen["sections"][:2] == ["Findings", "Diagrams"]
    assert seen["sections"].index("Theorems") < seen["sections"].index("Derivation")
    assert seen["sections"][-3:-1] == ["Bifurcation points", "Checks"]
    assert seen["sections"][-1].startswith("Appendix")
    assert (seen["images"], seen["scrolling"]) == ([True] * 3, 0)


def test_the_latex_compiles_without_an_overfull_box(out, tmp_path):
    assert compiled(shutil.copytree(out, tmp_path / "copy")) == []


def test_nbval_passes_the_notebook_elsewhere_and_fails_what_was_falsified(out, tmp_path):
    notebook = nbformat.read(out / "derivation.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert not set("<$`[") & set(notebook.cells[0].source.splitlines()[0])
    (cell,) = (cell for cell in notebook.cells if cell.source.startswith("equilibria ="))
    wrong_number, wrong_output = (nbformat.from_dict(cell) for _ in range(2))
    wrong_number.source = cell.source.replace("['y'], '1')", "['y'], '1.000000000000000000001')")
    wrong_output.outputs[0].data["text/plain"] += "0"
    wrong_number.id, wrong_output.id = "wrong-number", "wrong-output"
    sound = sum(cell.cell_type == "code" for cell in notebook.cells)
    drawing = next(cell for cell in notebook.cells if "diagram.figure(" in cell.source)
    wrong_figure = nbformat.from_dict(drawing) | {"id": "wrong-figure"}
    tripled = "line = figure.axes[0].lines[-1]\nline.set_ydata(3 * line.get_ydata())\nassert has_"
    wrong_figure["source"] = drawing.source.replace("assert has_", tripled)
    notebook.cells += [wrong_number, wrong_output, nbformat.from_dict(wrong_figure)]
    nbformat.write(notebook, tmp_path / "moved.ipynb")
    command = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=900, check=False)
    assert f"3 failed, {sound} passed" in done.stdout.decode()
    assert f"::Cell {sound + 1}" in done.stdout.decode()


def test_the_notebook_of_a_model_that_is_read_with_a_warning_prints_none(tmp_path):
    """nbval fails a cell that writes to stderr what the notebook does not hold."""
    with pytest.warns(derive.DeriveWarning, match="conserved"):
        model = derive.define({"S": "I - b*S*I", "I": "b*S*I - I"}, parameters={"b": 2})
    derive.run(model, tmp_path, digits=10)
    notebook = nbformat.read(tmp_path / "derivation.ipynb", as_version=4)
    setup, reading, *_ = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert "derive.define" in reading
    with warnings.catch_warnings(record=True) as printed:
        warnings.simplefilter("always")
        exec(f"{setup}\n{reading}", {})
    assert not printed
