"""The generated files: they stand alone, are the same every time, and survive any name."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from generated_support import BACKENDS
from support import agrees, example

import derive
from derive.codegen import cache
from derive.codegen.functions import frequency_keyword, keywords
from derive.codegen.loading import execute, sources
from derive.codegen.regenerate import regenerate

GENERATED = Path(__file__).parents[2] / "generated"
L1 = "0.1477749272086817538"
FREQUENCY = 0.8**0.5


def _python(code, folder, **environment):
    command, environment = [sys.executable, "-c", code], os.environ | environment
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def _write(model, folder):
    for name, text in sources(model).items():
        (folder / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("backend", "absent"),
    [
        ("fast", ["llvmlite", "mpmath"]),
        ("compiled", ["numba", "mpmath"]),
        ("precise", ["numpy", "llvmlite"]),
    ],
)
def test_modules_stand_alone(backend, absent, tmp_path):
    _write(example("planar"), tmp_path)
    code = f"""
import sys
sys.modules.update(dict.fromkeys({["derive", "sympy", "scipy", *absent]}))
import {backend}
print({backend}.l1(x=0.5, y=5.5, frequency={FREQUENCY}))"""
    assert agrees(_python(code, tmp_path).strip(), L1, 13)


def test_the_text_does_not_depend_on_the_process(tmp_path):
    code = """
import derive
from derive.codegen.loading import sources
print(sources(derive.load("sirs-immigration").abstract()))"""
    environment = {"PYTHONHASHSEED": "7", cache.VARIABLE: str(tmp_path)}
    expected = sources(derive.load("sirs-immigration").abstract())
    assert _python(code, tmp_path, **environment) == f"{expected}\n"


@pytest.mark.parametrize(
    "names",
    [
        ("np", "mp", "lambda", "frequency", "l1", "matrix"),
        ("t1", "trusted", "math", "x0", "float", "None"),
        ("q_x", "x", "pairing", "frequency_", "frequency", "norm2"),
    ],
)
def test_any_name_is_the_users_own(names):
    x, y, B, m, p, n = names
    model = derive.define(
        {x: f"{x}^2*({B} - {x} - {y})/(1 + {p}*{x}^2) - {m}*{x}", y: f"{n} + 9*{x} - {y}"},
        parameters={B: 11, m: 2, p: 1, n: 1},
    )
    named = keywords(model)
    assert all(named[name] == name + "_" * (name in ("lambda", "None")) for name in names)
    point = dict(zip(map(named.get, names), (0.5, 5.5, 11, 2, 1, 1), strict=True))
    point[frequency_keyword(model)] = FREQUENCY
    for backend in BACKENDS:
        assert agrees(derive.generate(model, backend).l1(**point), L1, 13)


def test_the_title_stays_text():
    title = 'A """\nraise SystemExit\n""" \\N{x} \\ \0 \r é "'
    for text in sources(derive.define({"x": "1 - x"}, name=title)).values():
        module = execute("titled", text)
        assert module.__doc__.startswith('A """ raise SystemExit """ \\N{x} \\')
        assert module.rhs(x=3)[0] == -2


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_parameter_without_a_value_must_be_given(backend):
    module = derive.generate(derive.define({"x": "a - x^2"}), backend)
    assert module.rhs(x=1, a=3)[0] == 2
    assert np.ravel(module.jacobian(x=1))[0] == -2
    with pytest.raises(TypeError, match="'a'"):
        module.rhs(x=1)


def test_bad_requests_are_named():
    with pytest.raises(derive.InputError, match="fortran is not a back end"):
        derive.generate(example("planar"), "fortran")
    with pytest.raises(derive.InputError, match="kappa"):
        derive.generate(example("planar"), parameter="kappa")


def test_generated_code_passes_ruff(tmp_path):
    right = "g(x)*abs(x - a) - integral(sqrt(u)*x(t - u), u, 0, b)"
    _write(derive.define({"x": right, "y": "x - y"}, parameters={"a": "pi"}), tmp_path)
    rules = ["--isolated", "--no-cache", "--select", "F,E9,B"]
    done = subprocess.run(
        [sys.executable, "-m", "ruff", "check", *rules, tmp_path, GENERATED], capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()


def test_the_committed_code_is_up_to_date():
    assert regenerate(GENERATED, check=True) == []


def test_regenerate_mends_its_own_files_and_no_others(tmp_path):
    assert len(regenerate(tmp_path)) == 3 * len(list(GENERATED.glob("*/fast.py")))
    edited, orphan = tmp_path / "seirs" / "fast.py", tmp_path / "gone" / "fast.py"
    text = edited.read_text()
    edited.write_text(text.replace(" + ", " - ", 9))
    orphan.parent.mkdir()
    orphan.write_text(text)
    assert regenerate(tmp_path, check=True) == [orphan, edited] == regenerate(tmp_path)
    assert (edited.read_text(), orphan.exists()) == (text, False)
    edited.write_text("mine = 1")
    with pytest.raises(derive.InputError, match="not derive's own"):
        regenerate(tmp_path)
    assert edited.read_text() == "mine = 1"
