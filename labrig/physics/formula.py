"""Formulas in users' files: arithmetic and logic from a whitelist, never `eval`.

Names are channels and constants, in SI. Quoted text is a quantity: `housing < '200 degC'`.
"""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from labrig.errors import InputError, suggest
from labrig.physics.uncertain import Number, nominal
from labrig.physics.units import Standard, parse_si

MAX_LENGTH = 2000
MAX_DEPTH = 60

Evaluator: TypeAlias = Callable[[Sequence[Any]], Any]


def _either(name: str) -> Callable[..., Any]:
    """The `math` function, or its twin that carries uncertainties."""
    plain = getattr(math, name)

    def call(*arguments: Any) -> Any:
        try:
            return plain(*arguments)
        except TypeError:
            from uncertainties import umath

            return getattr(umath, name)(*arguments)

    return call


def _on_nominals(test: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    return lambda a, b: test(nominal(a), nominal(b))


_ONE_ARGUMENT: dict[str, Callable[..., Any]] = {
    "abs": lambda x: -x if nominal(x) < 0 else x,
    **{name: _either(name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
}
_ANY_ARGUMENTS: dict[str, Callable[..., Any]] = {
    "min": lambda items: min(items, key=nominal),
    "max": lambda items: max(items, key=nominal),
    "mean": lambda items: sum(items) / len(items),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _either("pow"),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class Formula:
    """A checked formula. `names` is what it refers to, in order of appearance."""

    def __init__(self, text: str, standard: Standard | None = None) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula may have at most {MAX_LENGTH} characters")
        self.text = " ".join(text.split())
        self._standard = standard
        try:
            self._tree = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise InputError(
                f"'{self.text:.80}' is not a formula. Put quantities in quotes, "
                "as in housing < '200 degC'."
            ) from error
        names: dict[str, int] = {}
        self._positional = self._compile(
            self._tree,
            lambda name: operator.itemgetter(names.setdefault(name, len(names))),
            uncertain=True,
        )
        self.names = tuple(names)

    def __str__(self) -> str:
        return self.text

    def check(self, units: Mapping[str, str | None]) -> None:
        """Refuse unknown names, and a name compared with a quantity of another kind."""
        for name in self.names:
            if name not in units:
                raise InputError(f"'{name}' is not known here. {suggest(name, units)}")
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                found = {self._unit_of(side, units) for side in sides} - {None}
                if len(found) > 1:
                    kinds = " with ".join(sorted(map(str, found)))
                    raise InputError(f"{ast.unparse(node)} compares {kinds}; check the units")

    def bind(self, index: Mapping[str, int], constants: Mapping[str, float]) -> Evaluator:
        """Compile the formula into a quick function of a list of values.

        `index` gives each channel's place in that list, and any other name is a constant. The
        function gives NaN where the formula has no value.
        """

        def lookup(name: str) -> Evaluator:
            if name in index:
                return operator.itemgetter(index[name])
            constant = constants[name]
            return lambda values: constant

        compiled = self._compile(self._tree, lookup)

        def evaluate(values: Sequence[Any]) -> Any:
            try:
                return compiled(values)
            except (ArithmeticError, ValueError):
                return math.nan

        return evaluate

    def evaluate(self, variables: Mapping[str, Number]) -> Number:
        """The value for floats or uncertain numbers; NaN if any of them is."""
        self.check(dict.fromkeys(variables))
        values = [variables[name] for name in self.names]
        if any(math.isnan(nominal(value)) for value in values):
            return math.nan
        try:
            result: Number = self._positional(values)
        except (ArithmeticError, ValueError):
            return math.nan
        return result

    def _unit_of(self, node: ast.expr, units: Mapping[str, str | None]) -> str | None:
        if isinstance(node, ast.Name):
            return units[node.id]
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            return parse_si(node.value, self._standard)[1]
        return None

    def _compile(
        self,
        node: ast.expr,
        lookup: Callable[[str], Evaluator],
        depth: int = 0,
        *,
        uncertain: bool = False,
    ) -> Evaluator:
        """Turn a node into a function of the values, refusing any that is not on the whitelist.

        `uncertain` lets comparisons take uncertain numbers, at a cost in speed.
        """
        if depth > MAX_DEPTH:
            raise InputError(f"a formula may be nested at most {MAX_DEPTH} deep")

        def compiled(*children: ast.expr) -> list[Evaluator]:
            return [
                self._compile(child, lookup, depth + 1, uncertain=uncertain) for child in children
            ]

        match node:
            case ast.Constant(value=bool() | int() | float() | str() as literal):
                number = self._number(literal)
                return lambda v: number
            case ast.Name(id=name):
                return lookup(name)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                binary = _OPERATORS[type(op)]
                left, right = compiled(node.left, node.right)
                return lambda v: binary(left(v), right(v))
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write a power as x**2, not x^2")
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                unary = _OPERATORS[type(op)]
                (operand,) = compiled(node.operand)
                return lambda v: unary(operand(v))
            case ast.BoolOp(op=op):
                combine = all if isinstance(op, ast.And) else any
                parts = compiled(*node.values)
                return lambda v: combine(part(v) for part in parts)
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                tests = [_OPERATORS[type(op)] for op in ops]
                if uncertain:
                    tests = [_on_nominals(test) for test in tests]
                return _chain(tests, compiled(node.left, *node.comparators))
            case ast.IfExp():
                test, yes, no = compiled(node.test, node.body, node.orelse)
                return lambda v: yes(v) if test(v) else no(v)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return _call(name, compiled(*node.args))
        raise InputError(
            f"'{ast.unparse(node):.60}' is not allowed in a formula. Use names, numbers, "
            "+ - * / **, comparisons, and, or, not, if-else and the listed functions."
        )

    def _number(self, literal: float | str) -> float:
        if isinstance(literal, str):
            return parse_si(literal, self._standard)[0]
        if abs(literal) > 1e300:
            raise InputError("a number in the formula is too large")
        return float(literal)


def _chain(tests: list[Callable[..., Any]], sides: list[Evaluator]) -> Evaluator:
    """The function for a comparison, which may be chained as in `a < b < c`."""
    if len(tests) == 1:
        test = tests[0]
        left = sides[0]
        right = sides[1]
        return lambda v: test(left(v), right(v))

    def holds(values: Sequence[Any]) -> bool:
        numbers = [side(values) for side in sides]
        return all(map(operator.call, tests, numbers, numbers[1:]))

    return holds


def _call(name: str, arguments: list[Evaluator]) -> Evaluator:
    if name in _ONE_ARGUMENT and len(arguments) == 1:
        single = _ONE_ARGUMENT[name]
        argument = arguments[0]
        return lambda v: single(argument(v))
    if name in _ANY_ARGUMENTS and arguments:
        several = _ANY_ARGUMENTS[name]
        return lambda v: several([argument(v) for argument in arguments])
    known = [*_ONE_ARGUMENT, *_ANY_ARGUMENTS]
    if name in known:
        raise InputError(f"{name}() cannot take {len(arguments)} arguments")
    raise InputError(f"there is no function '{name}'. {suggest(name, known)}")
