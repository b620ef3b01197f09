"""The MathML of SBML -> the notation of model files."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import libsbml

from derive.errors import InputError
from derive.model.syntax.functions import FUNCTIONS

_OPERATORS = {
    libsbml.AST_PLUS: ("+", "0"),
    libsbml.AST_MINUS: ("-", "0"),
    libsbml.AST_TIMES: ("*", "1"),
    libsbml.AST_DIVIDE: ("/", "1"),
    libsbml.AST_POWER: ("^", "1"),
    libsbml.AST_FUNCTION_POWER: ("^", "1"),
    libsbml.AST_RELATIONAL_LT: ("<", "True"),
    libsbml.AST_RELATIONAL_LEQ: ("<=", "True"),
    libsbml.AST_RELATIONAL_GT: (">", "True"),
    libsbml.AST_RELATIONAL_GEQ: (">=", "True"),
    libsbml.AST_RELATIONAL_EQ: ("==", "True"),
    libsbml.AST_RELATIONAL_NEQ: ("!=", "True"),
}
"""Type -> the operator, and its value without operands."""
_LEVELS = ({libsbml.AST_PLUS, libsbml.AST_MINUS}, {libsbml.AST_TIMES, libsbml.AST_DIVIDE})
_TEMPLATES = {
    libsbml.AST_NAME_TIME: "t",
    libsbml.AST_NAME_AVOGADRO: "6.02214179*10^23",
    libsbml.AST_CONSTANT_PI: "pi",
    libsbml.AST_CONSTANT_E: "exp(1)",
    libsbml.AST_CONSTANT_TRUE: "1",
    libsbml.AST_CONSTANT_FALSE: "0",
    # libsbml puts in the base 10 and the degree 2 where a document leaves them out.
    libsbml.AST_FUNCTION_LOG: "log({1}, {0})",
    libsbml.AST_FUNCTION_ROOT: "({1})^(1/({0}))",
}


@dataclass(frozen=True)
class MathWriter:
    """Writes formulas. `name_of` translates an identifier, and `delayed` names a formula."""

    name_of: Callable[[str], str]
    delayed: Callable[[str], str]

    def text(self, node: Any) -> str:
        """The node as a number."""
        if node is None:
            raise InputError("an SBML rule, function or kinetic law has no formula")
        kind = node.getType()
        if node.isNumber():
            return _number(node)
        if kind == libsbml.AST_NAME:
            return self.name_of(node.getName())
        if node.isLogical() or node.isRelational():
            return f"Piecewise((1, {self._condition(node)}), (0, True))"
        if kind == libsbml.AST_FUNCTION_RATE_OF or node.getName() == "rateOf":
            raise InputError(
                "SBML's rateOf is out of scope: write the rate that it stands for in its place"
            )
        children = _children(node)
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            tests = [*map(self._condition, children[1::2]), "True"]
            branches = zip(map(self.text, children[::2]), tests, strict=False)
            return f"Piecewise({', '.join(f'({value}, {test})' for value, test in branches)})"
        if kind in _OPERATORS:
            return self._operation(kind, children)
        arguments = list(map(self.text, children))
        if kind in _TEMPLATES:
            return _TEMPLATES[kind].format(*arguments)
        return self._call(node, arguments)

    def _condition(self, node: Any) -> str:
        """In SBML a number is true unless it is 0, and true and false are the numbers 1 and 0."""
        kind = node.getType()
        if kind in (libsbml.AST_CONSTANT_TRUE, libsbml.AST_CONSTANT_FALSE):
            return str(kind == libsbml.AST_CONSTANT_TRUE)
        if node.isRelational():
            return self._operation(kind, _children(node))
        if not node.isLogical():
            return f"({self.text(node)}) != 0"
        tests = [f"({self._condition(child)})" for child in _children(node)]
        if kind == libsbml.AST_LOGICAL_NOT:
            return f"~{tests[0]}"
        if kind == libsbml.AST_LOGICAL_AND:
            return " & ".join(tests) or "True"
        if kind == libsbml.AST_LOGICAL_OR:
            return " | ".join(tests) or "False"
        raise InputError(f"SBML's function {node.getName()} is out of scope")

    def _operation(self, kind: int, children: list[Any]) -> str:
        operator, empty = _OPERATORS[kind]
        operands = [f"({self.text(child)})" for child in children]
        if kind == libsbml.AST_MINUS and len(children) == 1:
            return f"-{operands[0]}"
        for index, child in enumerate(children):
            # A long sum comes nested pair by pair, and brackets would pass the limit on nesting.
            chained = index == 0 and any({kind, child.getType()} <= level for level in _LEVELS)
            if chained or child.getType() == libsbml.AST_NAME:
                operands[index] = operands[index][1:-1]
        return f" {operator} ".join(operands) or empty

    def _call(self, node: Any, arguments: list[str]) -> str:
        kind, name = node.getType(), node.getName()
        if kind == libsbml.AST_FUNCTION_DELAY:
            return f"{self.delayed(arguments[0])}(t - ({arguments[1]}))"
        if kind == libsbml.AST_FUNCTION:
            name = self.name_of(name)
        elif name not in FUNCTIONS:
            raise InputError(f"SBML's function {name} is out of scope")
        return f"{name}({', '.join(arguments)})" if arguments else name


def _children(node: Any) -> list[Any]:
    if not node.hasCorrectNumberArguments():
        raise InputError(f"SBML's {node.getName() or 'operator'} has too many or few arguments")
    return [node.getChild(i) for i in range(node.getNumChildren())]


def _number(node: Any) -> str:
    if node.isInteger():
        return str(node.getInteger())
    if node.isRational():
        return f"{node.getNumerator()}/{node.getDenominator()}"
    if node.getType() == libsbml.AST_REAL_E:
        return f"{node.getMantissa()!r}*10^({node.getExponent()})"
    if node.isNaN():
        raise InputError("an SBML formula holds NaN")
    return double_text(node.getReal())


def double_text(value: float) -> str:
    """A double as its shortest decimal, in a form that a name e cannot make ambiguous."""
    mantissa, _, exponent = repr(value).removesuffix(".0").partition("e")
    return f"{mantissa}*10^({int(exponent)})" if exponent else mantissa
