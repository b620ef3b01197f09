"""The part that a proof rests on: its laws are true, and it refuses wrong steps."""

import ast
import random
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
import sympy as sp
from flint import arb, ctx, fmpq

from derive.proofs import checker
from derive.proofs.checker import logic
from derive.proofs.checker.facts import WrongStep
from derive.proofs.checker.functions import Functions
from derive.proofs.checker.lemma import Lemma, OutOfReach, Step
from derive.proofs.checker.recheck import recheck
from derive.proofs.checker.solver import processor_time
from derive.proofs.checker.taylor_models import TaylorModels
from derive.proofs.search.prover import FULL, QUICK, Deadline, OutOfTime, proved

x, y, z, p = sp.symbols("x y z p")
THIN = sp.Rational(1, 10**12)
BELOW_SIN_1 = sp.Rational(841470, 10**6)


def lemma(goal, *given, where=()):
    return Lemma("", tuple(map(logic.from_sympy, given)), logic.from_sympy(goal), where)


def proof_of(statement, effort=FULL):
    return proved(statement, effort, Deadline(30))


def chain(bound):
    """Twelve steps of u -> sin u from x in [1, 2], of which x = 1 ends lowest."""
    names = [x, *sp.symbols("u1:13")]
    steps = tuple((new, sp.sin(old)) for old, new in pairwise(names))
    return lemma(names[-1] > bound, x >= 1, x <= 2, where=steps)


def least_of_chain():
    value = sp.Float(1, 30)
    for _ in range(12):
        value = sp.sin(value)
    return sp.Rational(value)


NEIGHBOURS = {
    "signs": lambda e: lemma(x * y < x, x > 0, y > 0, x + y < 1 + e),
    "roots": lambda e: lemma(x**4 - 4 * x**2 + 4 + (x**2 - 2) ** 4 + THIN > 2 * e),
    "z3": lambda e: lemma(x**2 + y**2 + z**2 >= (1 + e) * (x * y + y * z + z * x)),
    "boxes": lambda e: lemma(y * sp.sin(x) > BELOW_SIN_1 + 10**6 * e, x >= 1, x <= 2, y >= 1),
    "chain": lambda e: chain(least_of_chain() - THIN + 2 * e),
}


@pytest.mark.parametrize("rule", NEIGHBOURS)
def test_a_proof_does_not_fit_its_false_neighbour(rule):
    true, false = NEIGHBOURS[rule](0), NEIGHBOURS[rule](THIN)
    proof = proof_of(true).proof
    assert rule in {step.rule for step in proof.walk()}
    recheck(replace(true, proof=proof))
    with pytest.raises(WrongStep):
        recheck(replace(false, proof=proof))
    with pytest.raises(OutOfReach):
        proof_of(false)


@pytest.mark.parametrize(
    "false",
    [
        lemma(1 / (x - 1) ** 2 > 0, x > 0),
        lemma(sp.sqrt(x - 1) >= 0, x > 0),
        lemma(sp.log(x) < x, x >= 0),
        lemma(x > 0, x >= 0, x ** (p - 1) >= 0, p > 1),
        lemma(x**p > 0, x >= 0, p > 0),
        lemma(x * y > 0, x >= 0, y > 0),
        lemma(sp.Eq(x, 0), sp.Eq(x * y, 0), y >= 0),
        lemma(sp.Max(x, 1) > x, x > 0),
        lemma(sp.Eq(sp.sqrt(x**2), x)),
        lemma(sp.exp(x) > 1 + x),
        lemma(y > 0, x > 0, where=((y, 1 / (x - 1) ** 2),)),
    ],
    ids=lambda false: logic.text(false.goal),
)
def test_what_fails_at_an_edge_is_not_proved(false):
    with pytest.raises(OutOfReach):
        proof_of(false, QUICK)


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        (Step("signs"), "signs leaves a case open"),
        (Step("cases", ("x - 1", "<"), (Step("signs"),)), "cases leaves a case open"),
        (Step("solve", ("x - 2", "x"), (Step("signs"),)), "no linear equation"),
        (Step("name", ("x", "x - 1"), (Step("signs"),)), "not known to be positive"),
        (Step("name", ("s1 + 1", "1"), (Step("signs"),)), "before it is named"),
        (Step("boxes", ("x",)), "do not cover"),
        (Step("trust me"), "no rule"),
        (None, "no proof"),
    ],
)
def test_wrong_steps_are_refused(steps, reason):
    with pytest.raises(WrongStep, match=reason):
        recheck(replace(lemma(x > 1, x > 0), proof=steps))


def test_what_is_proved_of_random_polynomials_holds_on_a_grid():
    pick, found = random.Random(13).choice, 0
    grid = [sp.Rational(k, 2) for k in range(-4, 5)]

    def condition():
        terms = (pick([-2, -1, 1, 1, 2]) * pick([1, x, y, x * y, x**2, y**2]) for _ in range(3))
        return sp.Rel(sum(terms) / pick([1, 1, 1, x]), 0, pick(list(logic.OPERATORS)))

    for _ in range(120):
        goal, given = condition(), [pick([x > 0, x >= 0, x < 0]), y >= 0, condition(), condition()]
        try:
            recheck(proof_of(lemma(goal, *given), QUICK))
        except OutOfReach:
            continue
        found += 1
        failing = sp.lambdify([x, y], sp.And(*given, ~goal), "math")
        assert not any(failing(a, b) for a in grid if a for b in grid), (goal, given)
    assert found > 30


@pytest.mark.parametrize(
    "call", [sp.exp(x), sp.log(x), sp.sin(x), x**p, sp.pi + sp.E, sp.sqrt(x)], ids=str
)
def test_the_laws_of_the_functions_are_true(call):
    functions = Functions(sp.Tuple(call))
    functions.rational(call)
    laws = [*functions.definitions, *(law for _, law in functions.laws)]
    places = (
        "-7",
        "-0.3",
        "0.001",
        "1",
        "1.7",
        "3.14159",
        "3.1416",
        "4.4934094579",
        "6.28318",
        "11",
    )

    def holds(statement, at):
        if not isinstance(statement, logic.Relation):
            join = all if isinstance(statement, logic.All) else any
            return join(holds(part, at) for part in statement.parts)
        gap = statement.gap.xreplace(functions.meanings).xreplace(at).evalf(40)
        return gap.is_real and (0 if abs(gap) < 1e-30 else sp.sign(gap)) in statement.signs

    assert laws
    for place in map(sp.Rational, places):
        for exponent in ("-1.5", "0.4", "2.5") if call.has(p) else ("1",):
            at = {x: sp.Float(place, 50), p: sp.Float(exponent, 50)}
            assert [logic.text(law) for law in laws if not holds(law, at)] == [], at


@pytest.mark.parametrize("names", [(x,), (x, y), (x, y, z)])
def test_taylor_models_hold_the_values(names):
    u, v = names[0], sum(names) + names[-1] ** 2
    formula = sp.sin(3 * u * v) / (1 + v**2) + sp.sqrt(v) * sp.exp(-u) - v ** sp.Rational(3, 4)
    with ctx.workprec(100):
        ball = TaylorModels(dict.fromkeys(names, (fmpq(1), fmpq(11, 10))), {}, set()).ball(formula)
    draw = random.Random(1).choice
    points = ({name: draw([1, 1.03, 1.05, 1.1]) for name in names} for _ in range(40))
    values = [float(formula.xreplace(point)) for point in points]
    assert all(ball.contains(arb(value)) for value in values)
    assert ball.rad() < 2 * (max(values) - min(values))


def test_z3_stops_at_the_limit_of_processor_time():
    names = sp.symbols("v:7")
    hard = lemma(sum(v**8 for v in names) + 1 >= 8 * sp.Mul(*names) + sum(names) / 10**9 - 1)
    start = processor_time()
    with pytest.raises(OutOfTime):
        proved(hard, replace(FULL, substitutions=0, z3_steps=(10**9,) * 9), Deadline(0.5))
    assert processor_time() - start < 5
    assert proof_of(NEIGHBOURS["z3"](0)).proof


def test_the_checker_imports_nothing_from_the_search():
    files = list(Path(checker.__file__).parent.glob("*.py"))
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    own = {name for name in modules if name.startswith("derive.proofs")}
    assert own
    assert all(name.startswith("derive.proofs.checker") for name in own)
