"""The MathML of SBML -> the notation of model files."""

from collections.abc import Callable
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
    libsbml.AST_LOGICAL_AND: ("&", "True"),
    libsbml.AST_LOGICAL_OR: ("|", "False"),
}
"""Type -> the operator, and its value without operands."""
_TEMPLATES = {
    libsbml.AST_NAME_TIME: "t",
    libsbml.AST_NAME_AVOGADRO: "6.02214179*10^23",
    libsbml.AST_CONSTANT_PI: "pi",
    libsbml.AST_CONSTANT_E: "exp(1)",
    libsbml.AST_CONSTANT_TRUE: "True",
    libsbml.AST_CONSTANT_FALSE: "False",
    libsbml.AST_LOGICAL_NOT: "~{0}",
    libsbml.AST_FUNCTION_LOG: "log({1}, {0})",
    libsbml.AST_FUNCTION_ROOT: "{1}^(1/{0})",
}


def math_text(node: Any, name_of: Callable[[str], str], delayed: Callable[[str], str]) -> str:
    """The formula. `name_of` translates an identifier, and `delayed` gives a formula a name."""

    def operand(child: Any) -> str:
        return text(child) if child.isName() and not _is_template(child) else f"({text(child)})"

    def text(node: Any) -> str:
        kind = node.getType()
        children = [node.getChild(i) for i in range(node.getNumChildren())]
        if node.isNumber():
            return _number(node)
        if kind == libsbml.AST_NAME:
            return name_of(node.getName())
        if kind in _OPERATORS:
            operator, empty = _OPERATORS[kind]
            joined = f" {operator} ".join(map(operand, _flattened(node, children))) or empty
            return f"-{joined}" if node.isUMinus() else joined
        if not node.hasCorrectNumberArguments():
            raise InputError(f"SBML's {node.getName()} has the wrong number of arguments")
        if _is_template(node):
            implied = ["10" if kind == libsbml.AST_FUNCTION_LOG else "2"]
            operands = list(map(operand, children))
            takes_two = "{1}" in _TEMPLATES[kind]
            return _TEMPLATES[kind].format(*(implied + operands)[-2 if takes_two else -1 :])
        arguments = list(map(text, children))
        if kind == libsbml.AST_FUNCTION_DELAY:
            return f"{delayed(arguments[0])}(t - ({arguments[1]}))"
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            branches = zip(arguments[::2], [*arguments[1::2], "True"], strict=False)
            return f"Piecewise({', '.join(f'({value}, {test})' for value, test in branches)})"
        if kind == libsbml.AST_FUNCTION:
            name = name_of(node.getName())
            return f"{name}({', '.join(arguments)})" if arguments else name
        if node.getName() in FUNCTIONS:
            return f"{node.getName()}({', '.join(arguments)})"
        raise InputError(f"SBML's function {node.getName()} is out of scope")

    if node is None:
        raise InputError("an SBML rule, function or kinetic law has no formula")
    return text(node)


def _is_template(node: Any) -> bool:
    return node.getType() in _TEMPLATES


def _flattened(node: Any, children: list[Any]) -> list[Any]:
    """libsbml nests a long sum or product pair by pair, which would pass the limit on nesting."""
    chain = node.getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES)
    while chain and children and children[0].getType() == node.getType():
        first = children[0]
        children = [*(first.getChild(i) for i in range(first.getNumChildren())), *children[1:]]
    return children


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
