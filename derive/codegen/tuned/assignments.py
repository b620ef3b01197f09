"""A tuned program as NumPy text. Steps keep their names; other shared values are t1, t2, ..."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import count

from derive.codegen import layout
from derive.codegen.expressions import ATOM, CHOICE, POWER, PRODUCT, SUM, Text
from derive.codegen.identifiers import Locals
from derive.codegen.layout import INDENT
from derive.codegen.tuned.lowering import Tuned
from derive.codegen.tuned.program import Real

_BINDINGS = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT}
_LOGIC = ("<", "<=", ">", ">=", "==", "!=", "&", "|")
_BOOKKEEPING = (*_LOGIC, "abs", "negative", "where")
_INLINE_CHARACTERS = 60


class Listing:
    """The nodes that the results need. One that is used once is written where it is used."""

    def __init__(self, tuned: Tuned) -> None:
        self._tuned, self._names = tuned, Locals(tuned.inputs)
        self._results = [*filter(None, [tuned.trusted]), *tuned.outputs]
        self._uses = Counter(self._results)
        for node in reversed(tuned.program.nodes):
            if node in self._uses:
                self._uses.update(node.arguments)
        self._labels = self._step_names()
        once = (node for node, uses in self._uses.items() if uses == 1 and node not in self._labels)
        self._inverted = {node for node in once if node.operation == "/"}
        self._operations: Counter[str] = Counter()
        self._texts: dict[Real, Text] = {
            node: (self._names.of(symbol), ATOM) for symbol, node in tuned.inputs.items()
        }
        self._lines = list(self._statements())

    def cost(self) -> str:
        """The operation count in words."""
        simple = sum(self._operations[operation] for operation in _BOOKKEEPING)
        calls = sorted(self._operations.keys() - {*_BINDINGS, *_BOOKKEEPING})
        arithmetic = sum(self._operations[operation] for operation in _BINDINGS)
        parts = [f"{arithmetic} arithmetic (divisions: {self._operations['/']})"]
        parts += [f"{self._operations[name]} {name}" for name in calls]
        return ", ".join(parts + [f"{simple} signs and comparisons"] * bool(simple))

    def function(self, name: str) -> str:
        """A function that returns whether its results can be trusted, then the results."""
        results = [self._text(node) for node in self._results]
        results = ["True"] * (self._tuned.trusted is None) + results
        body = [*self._lines, layout.bracketed("return [", results, "]", INDENT)]
        return layout.function(name, self._names.arguments, "The steps in real arithmetic.", body)

    def _statements(self) -> Iterator[str]:
        temporaries = (self._names.fresh(f"t{k}") for k in count(1))
        for node in self._tuned.program.nodes:
            if node not in self._uses or node in self._texts:
                continue
            text, _ = self._texts[node] = self._operation(node)
            apart = node in self._labels or self._uses[node] > 1 or len(text) > _INLINE_CHARACTERS
            if apart and node.constant is None and node not in self._inverted:
                name = self._labels.get(node) or next(temporaries)
                self._texts[node] = name, ATOM
                yield layout.statement(f"{name} =", text)

    def _step_names(self) -> dict[Real, str]:
        """A step whose value is only ever needed with the opposite sign is minus_<its name>."""
        labels = {} if self._tuned.trusted is None else {self._tuned.trusted: "trusted"}
        for symbol, z in self._tuned.steps.items():
            for part, suffix in ((z.re, "_re"), (z.im, "_im")) if z.im else ((z.re, ""),):
                node = part if part in self._uses else part.unsigned
                if node in self._uses and node not in labels and node.arguments:
                    prefix = "" if node is part else "minus_"
                    labels[node] = self._names.fresh(prefix + symbol.name + suffix)
        return labels

    def _operation(self, node: Real) -> Text:
        operation, arguments = node.operation, node.arguments
        if (number := node.constant) is not None:
            text = repr(number) if math.isfinite(number) else f"np.{abs(number)}"
            return (f"-{text.lstrip('-')}", SUM) if number < 0 else (text, ATOM)
        if operation == "*" and (found := [x for x in arguments if x in self._inverted]):
            # A reciprocal that is used once is a division.
            operation = "/"
            arguments = next(x for x in arguments if x is not found[-1]), found[-1].arguments[1]
            self._operations["/"] -= 1
        self._operations[operation] += 1
        if operation in _BINDINGS:
            binding, (left, right) = _BINDINGS[operation], arguments
            if operation in "+*" and self._texts[right][1] == binding < self._texts[left][1]:
                left, right = right, left
            text = f"{self._text(left, binding)} {operation} {self._text(right, binding + 1)}"
            return text, binding
        if operation in _LOGIC:
            inner = ATOM if operation in "&|" else SUM
            sides = (
                self._text(x, CHOICE if x.operation == operation else inner) for x in arguments
            )
            return f" {operation} ".join(sides), CHOICE
        if operation == "negative":
            return f"-{self._text(arguments[0], POWER)}", SUM
        function = operation if operation == "abs" else f"np.{operation}"
        return f"{function}({', '.join(map(self._text, arguments))})", ATOM

    def _text(self, node: Real, at_least: int = CHOICE) -> str:
        text, binding = self._texts[node]
        return text if binding >= at_least else f"({text})"
