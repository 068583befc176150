"""A bound as a formula in one name. Python's parser reads it, and it is never run as code.

It may have numbers, the name, + - * /, whole powers, brackets, `min` and `max`.
"""

import ast
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import NamedTuple, NoReturn

from adversary.models.real_time.polynomials import (
    Polynomial,
    Quotient,
    negative,
    plus,
    sign_on,
)
from adversary.tables.affine import Interval
from replication.errors import InputError
from replication.exact import exact

MAX_CHARACTERS = 1000
MAX_NESTING = 90
MAX_DEGREE = 12
MAX_BITS = 2000
MAX_BRANCHES = 8
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_FOREIGN = re.compile(r"[^\w .,+*/()-]")
_OPERATIONS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_ONE = Quotient((Fraction(1),))


class Unsigned(Exception):
    """The formula hangs on the sign of a polynomial that has no single one on the interval."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial = polynomial


class Step(NamedTuple):
    """An operation on a stack of values. A `number` and a power, `**`, come with a number."""

    operation: str
    number: Fraction = Fraction(0)


class Formula:
    """Reading one raises InputError if it is malformed or too large.

    >>> Formula("max(2, 1 + 1/alpha)", "alpha").at(Fraction(1, 3))
    Fraction(4, 1)
    """

    def __init__(self, text: str, name: str | None) -> None:
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"the bound has {len(text):,} characters; the limit is {MAX_CHARACTERS}"
            )
        self.text, self.name = " ".join(text.split()), name
        self.steps = self._read()

    def at(self, value: Fraction) -> Fraction | None:
        """Return its value, or None where it divides by 0."""
        try:
            [(numerator, denominator)] = self._evaluate(Interval(value, value), [])
        except ZeroDivisionError:
            return None
        return sum(numerator, Fraction(0)) / denominator[0]

    def branches(
        self, interval: Interval, crossings: list[Polynomial] | None = None
    ) -> list[Quotient]:
        """Return quotients such that the formula equals one of them at each value in the interval.

        There are several if the arguments of a `min` or a `max` may cross. Their differences are
        then added to `crossings`. If a divisor may be 0 somewhere, this raises Unsigned.
        """
        crossings = [] if crossings is None else crossings
        try:
            return self._evaluate(interval, crossings)
        except ZeroDivisionError:
            if crossings:  # the branch that divides by 0 may hold on a part of the interval only
                raise Unsigned(crossings[0]) from None
            where = "at" if interval.is_point else "throughout"
            advice = "" if interval.is_point else "; leave those values out of the range"
            raise InputError(
                f"the bound {self.text} divides by 0 {where} {interval}{advice}"
            ) from None

    def _evaluate(self, interval: Interval, crossings: list[Polynomial]) -> list[Quotient]:
        line = (interval.low,) if interval.is_point else (Fraction(0), Fraction(1))
        stack: list[list[Quotient]] = []
        for operation, number in self.steps:
            if operation in ("number", "name"):
                values = [Quotient(plus((number,) if operation == "number" else line, ()))]
            elif operation == "**":
                values = [_power(base, int(number), interval) for base in stack.pop()]
            else:
                right, left = stack.pop(), stack.pop()
                values = [
                    value
                    for pair in product(left, right)
                    for value in _combined(operation, *pair, interval, crossings)
                ]
            stack.append(list(dict.fromkeys(map(_checked, values))))
            if len(stack[-1]) > MAX_BRANCHES:
                raise Unsigned(crossings[0])
        return stack.pop()

    def _read(self) -> list[Step]:
        if foreign := _FOREIGN.search(self.text):
            self._refuse(f"it has {foreign[0]!r}, and the operators are + - * / and **")
        try:
            return list(self._steps_of(ast.parse(self.text, mode="eval").body, 0))
        except SyntaxError as error:
            self._refuse(f"{error.msg}; write a formula such as (5 + 2*x)/3")

    def _steps_of(self, node: ast.expr, depth: int) -> Iterator[Step]:
        if depth > MAX_NESTING:
            self._refuse(f"it is nested more than {MAX_NESTING} deep, which is the limit")
        match node:
            case ast.Constant() if _NUMBER.fullmatch(text := self._source(node)):
                yield Step("number", exact(text, "a number in the bound"))
            case ast.Name() if self._source(node) == self.name:
                yield Step("name")
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                yield Step("number")
                yield from self._steps_of(operand, depth + 1)
                yield Step("+" if isinstance(sign, ast.UAdd) else "-")
            case ast.BinOp(base, ast.Pow(), exponent):
                yield from self._steps_of(base, depth + 1)
                yield Step("**", self._exponent(exponent))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATIONS:
                yield from self._steps_of(left, depth)  # a long sum is not nested
                yield from self._steps_of(right, depth + 1)
                yield Step(_OPERATIONS[type(operator)])
            case ast.Call(ast.Name("min" | "max" as function), [first, *others], []):
                yield from self._steps_of(first, depth + 1)
                for other in others:
                    yield from self._steps_of(other, depth + 1)
                    yield Step(function)
            case _:
                name = f"{self.name}, " if self.name else ""
                hint = "" if self.name else " (a name needs --for NAME=LOW..HIGH)"
                self._refuse(
                    f"expected a number, {name}+ - * / **, min or max{hint}, "
                    f"not {self._source(node)[:40]!r}"
                )

    def _exponent(self, node: ast.expr) -> Fraction:
        text = self._source(node).replace(" ", "")
        if not (re.fullmatch("[+-]?[0-9]+", text) and abs(int(text)) <= MAX_DEGREE):
            self._refuse(f"an exponent must be a whole number from -{MAX_DEGREE} to {MAX_DEGREE}")
        return Fraction(text)

    def _source(self, node: ast.expr) -> str:
        return ast.get_source_segment(self.text, node) or ""

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"cannot read the bound {self.text[:80]!r}: {cause}") from None


def _combined(
    operation: str, left: Quotient, right: Quotient, interval: Interval, crossings: list[Polynomial]
) -> list[Quotient]:
    if operation in ("+", "-"):
        return [left.plus(right if operation == "+" else right.negative())]
    if operation in ("*", "/"):
        return [left.times(right if operation == "*" else _inverse(right, interval))]
    difference = left.plus(right.negative()).numerator
    if (sign := sign_on(difference, interval)) is None:
        crossings.append(difference)
        return [left, right]
    larger, smaller = (left, right) if sign > 0 else (right, left)
    return [larger if operation == "max" else smaller]


def _inverse(value: Quotient, interval: Interval) -> Quotient:
    if (sign := sign_on(value.numerator, interval)) is None:
        raise Unsigned(value.numerator)
    if not sign:
        raise ZeroDivisionError
    if sign < 0:
        return Quotient(negative(value.denominator), negative(value.numerator))
    return Quotient(value.denominator, value.numerator)


def _power(base: Quotient, exponent: int, interval: Interval) -> Quotient:
    factor, result = _inverse(base, interval) if exponent < 0 else base, _ONE
    for _ in range(abs(exponent)):
        result = _checked(result.times(factor))
    return result


def _checked(value: Quotient) -> Quotient:
    if value.degree > MAX_DEGREE:
        raise InputError(f"the bound has a degree above {MAX_DEGREE}, which is the limit")
    for number in (*value.numerator, *value.denominator):
        if number.numerator.bit_length() + number.denominator.bit_length() > MAX_BITS:
            raise InputError(f"the bound has a number of over {MAX_BITS:,} bits")
    return value
