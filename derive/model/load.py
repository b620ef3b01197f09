"""Model files and Python arguments -> Model. Reads the clean notation only."""

import ast
import operator
import re
import tomllib
from pathlib import Path

import sympy as sp

from derive.model.catalog import INCIDENCES, builtin_names, builtin_text
from derive.model.memory import LAG, Delay, Memory, Window
from derive.model.model import Model
from derive.model.model import g as G
from derive.model.values import parse_number

_OPS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow}
_FUNCTIONS = {n: getattr(sp, n) for n in "exp log sqrt sin cos tan tanh atan Min Max Abs sign Heaviside".split()}
_FUNCTIONS |= {"min": sp.Min, "max": sp.Max, "abs": sp.Abs, "integral": lambda f, *limits: sp.Integral(f, limits)}


def _parse(text):
    def walk(node):
        if isinstance(node, ast.BinOp):
            return _OPS[type(node.op)](walk(node.left), walk(node.right))
        if isinstance(node, ast.UnaryOp):
            return -walk(node.operand)
        if isinstance(node, ast.Constant):
            return sp.Rational(str(node.value))
        if isinstance(node, ast.Call):
            return (_FUNCTIONS.get(node.func.id) or sp.Function(node.func.id))(*map(walk, node.args))
        return {"oo": sp.oo, "pi": sp.pi}.get(node.id) or sp.Symbol(node.id.replace("lambda_", "lambda"))

    return walk(ast.parse(re.sub(r"\blambda\b", "lambda_", str(text).replace("^", "**")), mode="eval").body)


def load(source, *, g=None, define=None, values=None) -> Model:
    """A model file or a built-in model."""
    tables = tomllib.loads(builtin_text(source) if source in builtin_names() else Path(source).read_text())
    tables["definitions"] = tables.get("definitions", {}) | dict(define or {})
    model = _define(**tables)
    return model.set(values) if g is None else model.with_g(g, **(values or {}))


def define(equations, *, definitions=None, parameters=None, ranges=None, new_infections=None, name="") -> Model:
    """A model from Python."""
    t = sp.Symbol("t")
    parsed = {_parse(k): _parse(INCIDENCES.get(v, v)) for k, v in (definitions or {}).items()}
    functions = {k.func: sp.Lambda(k.args, v) for k, v in parsed.items() if k.args}
    incidence = functions.pop(G, None)
    states, memory = [sp.Symbol(str(x)) for x in equations], {}

    def lower(e):
        for f, body in [*functions.items()] * 2:
            e = e.replace(f, body)
        for x in states:
            past = sp.Function(x.name)
            for term in e.atoms(sp.Integral):
                u, lo, hi = term.limits[0]
                if term.has(past):
                    kernel = Window(term.function.subs(past(t - u), 1).subs(u, LAG), lo, hi)
                    e = e.xreplace({term: memory.setdefault((x, kernel), sp.Symbol(f"{x}_past{len(memory) or ''}"))})
        for x in states:
            for term in e.atoms(sp.Function(x.name)):
                e = e.xreplace({term: memory.setdefault((x, Delay(t - term.args[0])), sp.Symbol(f"{x}_tau{len(memory) or ''}"))})
        return e

    rights = {x: lower(_parse(v)) for x, v in zip(states, equations.values())}
    named = {k: lower(v) for k, v in parsed.items() if not k.args}
    order = sp.utilities.iterables.topological_sort((list(named), [(a, b) for a in named for b in named if named[b].has(a)]), key=str)
    parts = [*rights.values(), *named.values(), *([incidence] if incidence else []), *(k.transform(LAG) for _, k in memory)]
    used = set().union(*(e.free_symbols for e in parts)) - {*states, *named, *memory.values(), LAG}
    given = {sp.Symbol(str(k)): None if v is None else parse_number(v) for k, v in (parameters or {}).items()}
    known = {k: v for k, v in given.items() if k in used} | {k: None for k in sorted(used - set(given), key=str)}
    return Model(
        name, rights, {k: named[k] for k in order}, tuple(Memory(s, x, k) for (x, k), s in memory.items()), known, incidence,
        {sp.Symbol(k): tuple(map(parse_number, v)) for k, v in (ranges or {}).items() if sp.Symbol(k) in {*states, *known}},
        {sp.Symbol(k): lower(_parse(v)) for k, v in (new_infections or {}).items()},
        dict(equations=equations, definitions=definitions or {}, parameters=parameters or {}, ranges=ranges, new_infections=new_infections, name=name),
    )


_define = define
