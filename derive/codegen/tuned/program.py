"""A graph of real operations in which equal values are one node and signs cost nothing."""

MAX_NODES = 40_000
"""Past this size the plain steps, with their solves in LAPACK, are the better code."""


class Untunable(Exception):
    """The derivation has no tuned form, so the plain steps serve every point."""


class Real:
    """A node. `operation` is an operator, a NumPy function, "input", "number" or "negative"."""

    __slots__ = (
        "arguments",
        "constant",
        "index",
        "number",
        "operation",
        "program",
        "sign",
        "unsigned",
    )

    def __init__(
        self,
        program: "Program",
        operation: str,
        arguments: tuple["Real", ...],
        number: float | None,
    ) -> None:
        self.program, self.index = program, len(program.nodes)
        self.operation, self.arguments, self.number = operation, arguments, number
        self.sign: int = -1 if operation == "negative" else 1
        self.unsigned: Real = arguments[0] if self.sign < 0 else self
        size = self.unsigned.number
        self.constant: float | None = None if size is None else self.sign * size

    def __bool__(self) -> bool:
        """False for a structural zero."""
        return self.number != 0

    def __neg__(self) -> "Real":
        if self.sign < 0 or not self:
            return self.unsigned
        return self.program.node("negative", self)

    def __abs__(self) -> "Real":
        x = self.unsigned
        return x if x.number is not None or x.operation == "abs" else self.program.node("abs", x)

    def __add__(self, operand: "Real | float") -> "Real":
        program, other = self.program, self.program.real(operand)
        if self.constant is not None and other.constant is not None:
            return program.real(self.constant + other.constant)
        if self.number == 0 or other.number == 0:
            return self or other
        x, y = self.unsigned, other.unsigned
        if x is y:
            return self * 2 if self is other else program.real(0)
        if self.sign == other.sign:
            return program.node("+", *_ordered(x, y))._signed(self.sign)
        x, y = (x, y) if self.sign > 0 else (y, x)
        return -program.node("-", y, x) if program.holds("-", y, x) else program.node("-", x, y)

    def __sub__(self, other: "Real | float") -> "Real":
        return self + -other

    def __mul__(self, operand: "Real | float") -> "Real":
        program, other = self.program, self.program.real(operand)
        if self.number == 0 or other.number == 0:
            return self if self.number == 0 else other
        sign, (x, y) = self.sign * other.sign, _ordered(self.unsigned, other.unsigned)
        if x.number is not None and y.number is not None:
            return program.real(sign * x.number * y.number)
        if x.number is not None and y.operation == "*" and (inner := y.arguments[0].number):
            return y.arguments[1] * (sign * x.number * inner)
        return (y if x.number == 1 else program.node("*", x, y))._signed(sign)

    def reciprocal(self) -> "Real":
        if not self:
            raise Untunable("a division by a structural zero")
        if self.constant is not None:
            return self.program.real(1 / self.constant)
        return self.program.node("/", self.program.real(1), self.unsigned)._signed(self.sign)

    def call(self, function: str, *others: "Real | float") -> "Real":
        return self.program.node(function, self, *map(self.program.real, others))

    def _signed(self, sign: int) -> "Real":
        return self if sign > 0 else -self


class Program:
    def __init__(self) -> None:
        self.nodes: list[Real] = []
        """In the order of their making, so each after its arguments."""
        self.conditions: list[Real] = []
        """The results can be trusted where all of these hold."""
        self._known: dict[object, Real] = {}
        self._finite: list[Real] = []

    def input(self) -> Real:
        return self._make(len(self.nodes), "input")

    def real(self, value: "Real | float") -> Real:
        if isinstance(value, Real):
            return value
        size = abs(float(value))
        return self._make(repr(size), "number", number=size)._signed(-1 if value < 0 else 1)

    def node(self, operation: str, *arguments: Real) -> Real:
        return self._make((operation, *arguments), operation, arguments)

    def holds(self, operation: str, *arguments: Real) -> bool:
        return (operation, *arguments) in self._known

    def require(self, small: "Real | float", large: "Real | float") -> None:
        """Trust the results only where small <= large."""
        small, large = self.real(small), self.real(large)
        condition = small.call("<=", large) if small.constant is None else large.call(">=", small)
        if small and condition not in self.conditions:
            self.conditions.append(condition)

    def require_finite(self, value: Real) -> None:
        """For a value whose overflow or NaN would not show in the results."""
        if value.constant is None and value.unsigned not in self._finite:
            self._finite.append(value.unsigned)

    def trusted(self) -> Real | None:
        """All the conditions in one; None if there are none."""
        if self._finite:
            self.require(abs(sum(self._finite, self.real(0))), 1e300)
        verdict = None
        for condition in self.conditions:
            verdict = condition if verdict is None else verdict.call("&", condition)
        return verdict

    def _make(
        self,
        key: object,
        operation: str,
        arguments: tuple[Real, ...] = (),
        number: float | None = None,
    ) -> Real:
        if (node := self._known.get(key)) is None:
            if len(self.nodes) >= MAX_NODES:
                raise Untunable("the program is too long")
            self.nodes.append(node := Real(self, operation, arguments, number))
            self._known[key] = node
        return node


def _ordered(x: Real, y: Real) -> tuple[Real, Real]:
    """One order for both ways round, with a number first."""
    return (x, y) if (x.number is None, x.index) <= (y.number is None, y.index) else (y, x)
