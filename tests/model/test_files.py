"""Model files load however they were saved."""

import pytest

from derive.errors import DeriveWarning, InputError
from derive.model.load import define, load

TEXT = """# Modèle
[equations]
"dI/dt" = "β·I²(1 - I) - µ I(t - τ)"

[parameters]
"β" = 0.0133  # per day
mu = 2
tau = "4/3"
"""
CLEAN = define(
    {"I": "beta*I^2*(1 - I) - mu*I(t - tau)"},
    parameters={"beta": "133/10000", "mu": 2, "tau": "4/3"},
)


@pytest.fixture
def saved(tmp_path):
    def load_bytes(data):
        (tmp_path / "model.toml").write_bytes(data)
        return load(tmp_path / "model.toml")

    return load_bytes


def is_clean(model):
    return (model.fingerprint, model.parameters) == (CLEAN.fingerprint, CLEAN.parameters)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_encodings_and_line_ends(saved, encoding, line_end):
    assert is_clean(saved(TEXT.replace("\n", line_end).encode(encoding)))


@pytest.mark.parametrize(
    ("page", "text"),
    [("1252", TEXT.replace("β", "beta").replace("τ", "tau")), ("1253", TEXT.replace("è", "e"))],
)
def test_windows_code_pages(saved, page, text):
    with pytest.warns(DeriveWarning, match=f"Windows-{page}"):
        assert is_clean(saved(text.encode(f"cp{page}")))


def test_a_stray_byte_does_not_change_the_reading_of_the_rest(saved):
    with pytest.warns(DeriveWarning, match="read as UTF-8"):
        assert is_clean(saved(b"# \xe9\n" + TEXT.encode()))


def test_a_copied_code_block(saved):
    assert is_clean(saved(f"```toml\n{TEXT}```\n".encode()))


@pytest.mark.parametrize(
    "equation",
    [
        r'''I = "\beta I^2 \left(1 - I\right) - \mu I(t - \tau)"''',
        r"""I = '\beta I^2 (1 - I) - \mu I(t - \tau)'""",
        r'''I = "\\beta I^2 (1 - I) - \\mu I(t - \\tau)"''',
        r"\frac{dI}{dt} = \beta I^2 (1 - I) - \mu I(t - \tau)",
        r"""I' = "\beta I^2 (1 - I) - \mu I(t - \tau)" # it's I""",
        'I = """\nbeta*I^2*(1 - I)\n\t- mu*I(t - tau)"""',
        "dI/dt = β I² (1 − I) − μ I(t − τ)  # no quotes",
        "I\u00a0= “β I² (1 − I) − μ I(t − τ)”",
    ],
)
def test_latex_and_missing_quotes(saved, equation):
    text = f"[equations]\n{equation}\n[parameters]\nβ = .0133\nmu = +2\ntau = 4/3\n"
    assert is_clean(saved(text.encode()))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.0133", "0,0133", "value of beta: the comma in 0,0133 is ambiguous: write 0.0133"),
        ("0.0133", "nan", "NaN"),
        ("0.0133", "2024-01-02", "expected a real number"),
        ("0.0133", "1e999999999", "limit"),
        ("0.0133", "9" * 5000, "limit"),
        ("0.0133", "[" * 5000, "nested too deeply"),
        ("mu = 2", "mu = 2\nmu = 3", "line 8: this name is given twice"),
        ("mu = 2", "mu: 2", "line 7"),
        ('"4/3"', '"4/3', "line 8"),
        ("[parameters]", "[parametres]", "did you mean parameters"),
        ("[equations]", "", "above the first table"),
        (TEXT, "", "no .equations"),
    ],
    ids=lambda text: text[:20],
)
def test_broken_files(saved, old, new, words):
    with pytest.raises(InputError, match=words):
        saved(TEXT.replace(old, new).encode())


def test_a_folder_is_no_model(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load(tmp_path)
