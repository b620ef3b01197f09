"""SBML import. The documents are built with libsbml, and the expected equations by algebra."""

import math
import re

import libsbml
import pytest
import sympy as sp

from derive import simulate
from derive.cli import main
from derive.errors import DeriveWarning, InputError
from derive.model.load import define, load

S, I, R, N, x = sp.symbols("S I R N x")

pytestmark = pytest.mark.filterwarnings("error::derive.errors.DeriveWarning")


class Document:
    def __init__(self, level=(3, 2), size=1):
        self.document = libsbml.SBMLDocument(*level)
        self.model = self.document.createModel()
        self.add("Compartment", Id="cell", Size=size, Constant=True)

    def add(self, kind, math=None, to=None, **attributes):
        part = getattr(to or self.model, f"create{kind}")()
        for name, value in attributes.items():
            getattr(part, f"set{name}")(value)
        if math is not None:
            part.setMath(libsbml.parseL3Formula(math))
        return part

    def species(self, amounts=False, boundary=False, **initial):
        for name, value in initial.items():
            flags = {"HasOnlySubstanceUnits": amounts, "BoundaryCondition": boundary}
            self.add(
                "Species", Id=name, Compartment="cell", InitialAmount=value, Constant=False, **flags
            )

    def parameters(self, **values):
        for name, value in values.items():
            self.add("Parameter", Id=name, Value=value, Constant=False)

    def reaction(self, name, reactants, products, law, **local):
        reaction = self.add("Reaction", Id=name, Reversible=False)
        for kind, side in (("Reactant", reactants), ("Product", products)):
            for species in dict.fromkeys(side):
                count = side.count(species)
                self.add(kind, to=reaction, Species=species, Stoichiometry=count, Constant=True)
        law = self.add("KineticLaw", law, to=reaction)
        for key, value in local.items():
            kind = "LocalParameter" if self.model.getLevel() == 3 else "Parameter"
            self.add(kind, to=law, Id=key, Value=value)

    def text(self):
        return libsbml.writeSBMLToString(self.document)

    def load(self, folder, encoding="utf-8", **options):
        (folder / "model.xml").write_text(self.text(), encoding=encoding)
        return load(folder / "model.xml", **options)


def sirs(**options):
    document = Document(**options)
    document.species(S=990, I=10, R=0)
    document.parameters(beta=0.002, gamma=0.1)
    document.add("FunctionDefinition", "lambda(a, b, a*b)", Id="contact")
    document.reaction("infection", "SI", "II", "cell*beta*contact(S, I)")
    document.reaction("recovery", "I", "R", "cell*gamma*I")
    document.reaction("waning", "R", "S", "cell*gamma*R", gamma=0.25)
    return document


def rule(math, **parameters):
    document = Document()
    document.parameters(x=1, **parameters)
    document.add("RateRule", math, Variable="x")
    return document


def numbers(model):
    return [sp.expand(model.with_history(right).subs(model.values())) for right in model.rhs]


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
@pytest.mark.parametrize("size", [1, 4])
def test_a_closed_sirs_model(level, size, tmp_path):
    model = sirs(level=level, size=size).load(tmp_path)
    total = sp.Rational(1000, size)
    assert model.states == (I, R)
    assert numbers(model) == [sp.expand(I * (total - I - R) / 500 - I / 10), I / 10 - R / 4]
    assert model.values()[sp.Symbol("gamma_waning")] == sp.Rational(1, 4)
    assert numbers(define(**model.to_dict())) == numbers(model)


def test_level_one(tmp_path):
    document = sirs(level=(2, 1))
    assert document.document.setLevelAndVersion(1, 2, False)
    assert numbers(document.load(tmp_path)) == numbers(sirs().load(tmp_path))


@pytest.mark.parametrize(
    ("math", "qualifier", "expected"),
    [("sqrt(x)", "degree", sp.sqrt(x)), ("log10(x)", "logbase", sp.log(x) / sp.log(10))],
)
def test_a_base_or_degree_that_is_left_out(math, qualifier, expected, tmp_path):
    text, count = re.subn(f"(?s)<{qualifier}>.*</{qualifier}>", "", rule(math).text())
    (tmp_path / "model.xml").write_text(text)
    assert (count, load(tmp_path / "model.xml").rhs) == (1, (expected,))


def test_the_total_can_be_set_in_any_encoding(tmp_path):
    assert sirs().load(tmp_path, "utf-16", values={"N": 5}).values()[N] == 5


def test_a_parameter_n_that_is_not_the_initial_total_is_kept_apart(tmp_path):
    document = sirs()
    document.parameters(N=2000)
    document.reaction("import_", "S", "I", "S/N")
    model = document.load(tmp_path)
    for loaded in (model, define(**model.to_dict())):
        assert (loaded.values()[N], loaded.values()[sp.Symbol("total")]) == (2000, 1000)


def test_rules_and_initial_assignments(tmp_path):
    document = sirs()
    document.parameters(M=0, sigma=3, start=0, shown=0)
    document.add("AssignmentRule", "S + I + R", Variable="M")
    document.add("AssignmentRule", "sin(time)", Variable="shown")
    document.add("InitialAssignment", "sigma*gamma", Symbol="beta")
    document.add("InitialAssignment", "500 - I", Symbol="S")
    document.add("InitialAssignment", "2*I", Symbol="start")
    document.reaction("vaccination", "S", "R", "start*S/M")
    model = document.load(tmp_path).set(sigma=5)
    susceptible = 500 - I - R
    assert numbers(model) == [
        sp.expand(I * susceptible / 2 - I / 10),
        I / 10 - R / 4 + susceptible / 25,
    ]


def test_amounts_concentrations_and_boundary_species(tmp_path):
    document = Document(size=2)
    document.species(amounts=True, S=1)
    document.species(I=1)
    document.species(boundary=True, B=6)
    document.reaction("inflow", "B", "S", "B")
    document.reaction("change", "SS", "I", "S^2")
    document.reaction("outflow", "I", "", "I")
    assert numbers(document.load(tmp_path)) == [3 - 2 * S**2, S**2 / 2 - I / 2]


@pytest.mark.parametrize(
    ("math", "expected"),
    [
        ("-x^2 - (1 - x)/(2*x) + 1e-3", -(x**2) - (1 - x) / (2 * x) + sp.Rational(1, 1000)),
        ("ln(x) + log10(x) + log(2, x)", sp.log(x) * (1 + 1 / sp.log(10) + 1 / sp.log(2))),
        ("sqrt(x) + root(3, x) + exponentiale*pi", sp.sqrt(x) + sp.cbrt(x) + sp.E * sp.pi),
        ("abs(x) + max(x, 1) + arctan(x)", sp.Abs(x) + sp.Max(x, 1) + sp.atan(x)),
        ("piecewise(x, x < 1 && !(x < 0), 2)", sp.Piecewise((x, (x < 1) & (x >= 0)), (2, True))),
        ("-delay(2*x, 3)", -2 * sp.Function("x")(sp.Symbol("t") - 3)),
        ("x" + " + 2*x - x" * 50, 51 * x),
        ("1 - (x - 2) - x/2/x^2*3/(x/5)", 3 - x - 15 / (2 * x**2)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mathml(math, expected, tmp_path):
    assert numbers(rule(math).load(tmp_path)) == [sp.expand(expected)]


def test_identifiers_that_formulas_cannot_hold_are_renamed(tmp_path):
    model = rule("t - _k*x + e*2e-3 + lambda_*k", t=2, _k=3, k=5, e=1000, lambda_=1).load(tmp_path)
    assert numbers(model) == [9 - 3 * x]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda d: d.add("Event", Id="lockdown", UseValuesFromTriggerTime=True),
            "events.*lockdown",
        ),
        (lambda d: d.add("AlgebraicRule", "S - 1"), "algebraic rules"),
        (lambda d: d.model.getReaction(0).setFast(True), "fast reactions.*infection"),
        (lambda d: d.model.getReaction(1).unsetKineticLaw(), "without a kinetic law.*recovery"),
        (lambda d: d.add("RateRule", "1", Variable="cell"), "changes size"),
        (lambda d: d.add("RateRule", "1", Variable="S"), "both by"),
        (lambda d: d.add("AssignmentRule", "floor(I)", Variable="beta"), "floor"),
        (lambda d: d.add("AssignmentRule", "9^(9^9)", Variable="beta"), "limit"),
    ],
)
def test_what_is_out_of_scope_is_refused_by_name(change, words, tmp_path):
    document = sirs(level=(3, 1))
    change(document)
    with pytest.raises(InputError, match=words):
        document.load(tmp_path)


def test_time_runs_in_a_rule_and_is_zero_in_an_initial_assignment(tmp_path):
    document = Document()
    document.parameters(x=0, wave=0, first=0)
    document.add("AssignmentRule", "cos(time)", Variable="wave")
    document.add("InitialAssignment", "2*wave + time", Symbol="first")
    document.add("RateRule", "first*wave", Variable="x")
    run = simulate(document.load(tmp_path), until=1, points=2)
    assert run["x"][-1] == pytest.approx(2 * math.sin(1), 1e-8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sirs().text()[:900], "not valid SBML"),
        ("<html></html>", "SBML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "document type"),
        ("<a>" * 10000, "nesting"),
    ],
    ids=lambda text: text[:10],
)
def test_other_xml(text, words, tmp_path):
    (tmp_path / "model.xml").write_text(text)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "model.xml")


def decay(law="k*x", start=2):
    document = Document()
    document.species(x=start)
    document.parameters(k=3)
    document.reaction("loss", ["x"], [], law)
    return document


def test_arguments_that_differ_by_underscores_stay_apart(tmp_path):
    document = decay("f(k, x)")
    document.add("FunctionDefinition", "lambda(_I_, I, _I_*I^2)", Id="f")
    assert document.load(tmp_path).rhs == (-sp.Symbol("k") * x**2,)


def test_long_identifiers_are_shortened_and_stay_apart(tmp_path):
    first, second = "a" * 150, "a" * 150 + "b"
    document = decay(f"({first} - {second})*x")
    document.parameters(**{first: 5, second: 1})
    model = document.load(tmp_path)
    assert model.rhs[0].xreplace(model.values()) == -4 * x


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        ("true*x + false", -2),
        ("piecewise(1, false, x, true, 7)", -2),
        ("(x > 1)*k + (x < 1 || false)", -3),
        ("piecewise(x, k, 7)", -2),
        ("piecewise(7, above(x) && !true, x)", -2),
    ],
)
def test_true_and_false(tmp_path, law, rate):
    document = decay(law)
    document.add("FunctionDefinition", "lambda(y, y > 1)", Id="above")
    model = document.load(tmp_path)
    assert model.rhs[0].xreplace(model.values() | {x: sp.Integer(2)}) == rate


def test_rate_of_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="rateOf"):
        decay("rateOf(k)").load(tmp_path)


def test_a_simulation_starts_from_the_file(tmp_path):
    document = decay()
    document.parameters(x0=4)
    document.add("InitialAssignment", "2*x0", Symbol="x")
    model = document.load(tmp_path)
    assert simulate(model, until=1).states["x"][-1] == pytest.approx(8 * math.exp(-3))
    assert simulate(model.set(x0=5), until=1).states["x"][0] == 10
    assert simulate(model, {"x": 1}, 1).states["x"][0] == 1


def test_events_can_be_left_out(tmp_path, capsys):
    document = decay()
    event = document.add("Event", Id="lockdown", UseValuesFromTriggerTime=True)
    document.add("Trigger", "time > 1", to=event, Persistent=True, InitialValue=True)
    document.add("EventAssignment", "1", to=event, Variable="k")
    with pytest.raises(InputError, match=r"lockdown.*--ignore-events"):
        document.load(tmp_path)
    with pytest.warns(DeriveWarning, match="lockdown are left out, so nothing resets k"):
        model = document.load(tmp_path, ignore_events=True)
    copy = tmp_path / "copy.toml"
    assert (
        main(["models", str(tmp_path / "model.xml"), "--ignore-events", "--copy", str(copy)]) == 0
    )
    assert "lockdown" in capsys.readouterr().err
    assert load(copy).rhs == model.rhs
