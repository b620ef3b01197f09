import json
import subprocess
import sys

import pytest
from support import MODELS, agrees

import derive
from derive.cli import arguments, main
from derive.engine.kinds import KINDS

PLANAR = str(MODELS / "planar.toml")
HOPF = ["point", "hopf", PLANAR, "--free", "B", "--near", "x=0.5"]


@pytest.fixture
def run(capsys):
    def command(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return command


def test_json_of_a_point(run):
    status, out, err = run(*HOPF, "--json", "--digits", "40", "--exact", "--certify")
    (point,) = json.loads(out)["points"]
    assert (status, err) == (0, "")
    assert point["state"] == {"x": "0.5", "y": "5.5"}
    assert point["frequency"] == "0.8944271909999158785636694674925104941762"
    assert (point["exact"]["l1"], point["certified"]) == ("38*sqrt(5)/575", True)
    assert set(point["coefficients"]["c1"]) == {"re", "im"}
    assert "Re(ck)/w" in point["convention"]


def test_text_echoes_the_model_and_names_the_convention(run):
    out = run(*HOPF)[1]
    assert out.index("dx/dt") < out.index("Hopf point: subcritical") < out.index("Convention")


def test_later_values_override_earlier_ones(run):
    out = run(*HOPF, "--set", "q=3,n=1", "--set", "q=10", "--json")[1]
    assert json.loads(out)["points"][0]["parameters"]["B"] == "11.5"


def test_negative_values_are_not_flags(run):
    wright = MODELS / "wright.toml"
    status, out, _ = run("roots", wright, "--near", "x=0", "--right-of", "-1e-1", "--json")
    assert (status, len(json.loads(out)["roots"])) == (0, 2)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ([*HOPF, "--g", "I^2/(1 + kappa*I)"], 2, "kappa"),
        ([*HOPF, "--g", "__import__('math').pi*I"], 2, "__import__"),
        ([*HOPF, "--digits", "0"], 2, "digits"),
        ([*HOPF[:4], "B=1:20", *HOPF[5:]], 2, "--near"),
        (["equilibria", "no-such-model.toml"], 2, "no-such-model.toml"),
        (["models", "--copy", "x.toml"], 2, "model to copy"),
        ([*HOPF, "--g", "I"], 1, "no Hopf point"),
    ],
)
def test_failures(run, words, status, cause):
    found, out, err = run(*words)
    assert (found, out) == (status, "")
    assert cause in err


def test_a_copied_model_loads_and_is_never_overwritten(run, tmp_path):
    path = tmp_path / "mine.toml"
    assert run("models", "seirs", "--copy", path)[0] == 0
    assert derive.load(path).rhs == derive.load("seirs").rhs
    path.write_text("mine")
    assert run("models", "seirs", "--copy", path)[0] == 2
    assert path.read_text() == "mine"


def test_simulation_files(run, tmp_path):
    model = tmp_path / "decay.toml"
    model.write_text('[equations]\nx = "-x"\ny = "-2*y"\n')
    words = [
        "simulate",
        model,
        "--start",
        "x=1,y=cos(t)",
        "--until",
        "1",
        "--out",
        tmp_path / "out",
    ]
    assert run(*words)[0] == 0
    suffixes = {path.suffix for path in (tmp_path / "out").glob("simulate.*")}
    assert suffixes == {".png", ".svg", ".pdf", ".csv", ".json"}
    last = (tmp_path / "out" / "simulate.csv").read_text().split()[-1].split(",")
    assert agrees(last[1], "0.36787944117", 6)


def test_help_is_light():
    probe = (
        "import sys, contextlib, derive.cli\n"
        "with contextlib.suppress(SystemExit): derive.cli.main(['--help'])\n"
        "sys.exit(bool({'sympy', 'llvmlite', 'numpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode == 0


def test_help_lists_every_kind():
    assert tuple(KINDS) == arguments._KINDS


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(derive, name).__doc__ for name in derive.__all__)


def test_a_start_fixes_the_total_in_the_echo_too(run, tmp_path):
    file = tmp_path / "sis.toml"
    file.write_text('[equations]\nS = "I - S*I/100"\nI = "S*I/100 - I"\n')
    status, out, err = run("roots", file, "--near", "S=100,I=900")
    assert (status, err) == (0, "")
    assert "N = 1000" in out
    assert "N is taken to be" not in out
