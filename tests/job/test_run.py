"""What a run does when there is little to find, or when something goes wrong."""

import multiprocessing
import os
import re
import time

import pytest
from support import agrees

import derive
from derive.codegen import loading
from derive.job import main, stages
from derive.report.files import write_folder

LOGISTIC = derive.define({"x": "r*x*(1 - x)"}, parameters={"r": 2})
SPIRAL = {"x": "(a - 1)*x - y - x^3", "y": "x"}


def raising(error):
    def work(*_, **__):
        raise error

    return work


def test_a_hopf_point_is_found_without_being_told_where_to_look():
    run = derive.run(derive.define(SPIRAL, parameters={"a": 3}), digits=12)
    ((point, _),) = run.checks
    assert (point.kind, point.parameters["a"], run.failure) == ("hopf", 1, None)
    assert "The search covered a from 0.3 to 30. No range was given" in " ".join(run.sentences())


def test_a_hopf_point_is_taken_from_a_curve_if_no_single_parameter_reaches_one():
    model = derive.define(SPIRAL | {"x": "(a + b - 1)*x - y - x^3"}, parameters={"a": 0, "b": 0})
    run = derive.run(model, vary={"a": (0, "0.8"), "b": (0, "0.8")})
    (point,) = run.points
    assert run.checks[0].point is point
    assert agrees(point.parameters["a"] + point.parameters["b"], 1, 14)
    assert re.search(r"At a = 0\.\d+ and b = 0\.\d+, .* Hopf point", " ".join(run.sentences()))


def test_a_thorough_run_tries_the_parameters_that_the_findings_promise():
    """Only the ninth parameter moves the origin's stability."""
    idle = [f"k{n}" for n in range(8)]
    equations = SPIRAL | {"x": f"(z - 1)*x - y - ({' + '.join(idle)})*x^3"}
    model = derive.define(equations, parameters=dict.fromkeys(idle, 1) | {"z": "0.5"})
    quick, thorough = (derive.run(model, digits=12, thorough=x) for x in (False, True))
    assert not quick.points
    assert "With --thorough, a run also tries more parameters." in quick.sentences()
    assert [(point.kind, point.parameters["z"]) for point in thorough.points] == [("hopf", 1)]
    assert "--thorough" not in " ".join(thorough.sentences())


def test_a_wrong_sign_in_the_generated_code_fails_the_run(monkeypatch):
    def planted(model, backend, parameter):
        wrong = "\n_right = l1\ndef l1(**at):\n    return -_right(**at)\n"
        return honest(model, backend, parameter) + wrong * (backend == "fast")

    honest = loading._text
    monkeypatch.setattr(loading, "_text", planted)
    run = derive.run(derive.define(SPIRAL, parameters={"a": 3}))
    assert "l1 from fast.py" in run.failure
    assert run.sentences()[0].startswith("Do not rely on these results")


def test_finding_no_hopf_point_is_said_and_is_no_failure():
    run = derive.run(LOGISTIC)
    assert run.failure is None
    assert "No Hopf point was found." in " ".join(run.sentences())
    assert run.checks[0].outcome.comparisons


def test_negative_states_are_allowed_if_there_is_no_other_equilibrium():
    run = derive.run(derive.define({"x": "-2 - x"}))
    assert [item.state for item in run.equilibria] == [{"x": -2}]
    assert "negative values were allowed" in " ".join(run.sentences())


def test_an_abstract_incidence_gives_formulas_and_code_and_clears_old_figures(tmp_path):
    write_folder(tmp_path, {"diagram-2.pdf": b"of an earlier run"})
    (tmp_path / "notes.txt").write_text("mine")
    run = derive.run(derive.load("sirs-immigration-planar").abstract(), tmp_path)
    assert {file.name for file in tmp_path.glob("[!.]*")} == {*run.files, "notes.txt"}
    assert "fast.py" in run.files
    assert r"g''\left(x\right)" in (tmp_path / "derivation.tex").read_text()
    assert (run.failure, run.checks, run.points) == (None, (), [])
    assert "there are no numbers" in run.sentences()[0]


def test_a_users_file_is_refused_before_any_work(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(derive.InputError, match=r"report\.html is not derive's own"):
        derive.run(LOGISTIC, tmp_path, progress=raising(AssertionError("work has begun")))


def test_a_missing_value_is_bad_input_and_writes_nothing(tmp_path):
    with pytest.raises(derive.InputError, match="no value for k"):
        derive.run(derive.load("seirs", g="I/(1 + k*I)"), tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupt_or_a_bug_is_not_hidden_and_writes_nothing(error, monkeypatch, tmp_path):
    monkeypatch.setattr(main, "formulas", raising(error))
    with pytest.raises(error):
        derive.run(LOGISTIC, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_stage_that_fails_is_a_sentence_but_a_missing_check_is_a_failure(monkeypatch):
    monkeypatch.setattr(main, "formulas", raising(derive.NotFound("they are too long")))
    run = derive.run(LOGISTIC)
    assert "The run goes without the formulas: they are too long." in run.sentences()
    assert (run.failure, run.to_json()["formulas"]) == (None, None)
    monkeypatch.setattr(main, "checks_of", raising(derive.NotFound("no luck")))
    assert derive.run(LOGISTIC).failure == "a check could not be made: no luck"


def test_a_stage_that_never_ends_is_given_up(monkeypatch):
    def spin():
        while True:
            pass

    monkeypatch.setattr(stages, "SECONDS", 0.1)
    with stages.Stages(None) as work:
        assert work.attempt("an answer", spin) is None
    assert work.omissions == [("an answer", "that needs more than 0.1 seconds")]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_stages_in_other_processes_report_back_and_are_ended(monkeypatch):
    monkeypatch.setattr(stages, "_can_fork", lambda: True)
    here = os.getpid()
    with stages.Stages(None) as work:
        work.start("a long wait", lambda: time.sleep(600))
        assert work.start("the process", os.getpid)() != here
        assert work.start("a failure", raising(derive.NotFound("none")))() is None
        assert work.start("a crash", lambda: os.getpid() == here or os._exit(1))() is True
    assert work.omissions == [("a failure", "none")]
    assert not multiprocessing.active_children()
