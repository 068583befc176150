"""A bound as a formula in one name. It is read by recursive descent, and never run as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["**" whole number]
atom    = number | name | "(" sum ")" | ("min" | "max") "(" sum {"," sum} ")"
"""

import re
from fractions import Fraction
from itertools import product
from typing import NoReturn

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
MAX_NESTING = 30
MAX_DEGREE = 12
MAX_BITS = 2000
MAX_BRANCHES = 8
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\*\*|\S")
_ONE = Quotient((Fraction(1),))


class Unsigned(Exception):
    """The formula hangs on the sign of a polynomial that has no single one on the interval."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial = polynomial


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
        self._steps = _FormulaReader(self.text, name).read()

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
        try:
            return self._evaluate(interval, [] if crossings is None else crossings)
        except ZeroDivisionError:
            where = "at" if interval.is_point else "throughout"
            raise InputError(f"the bound {self.text} divides by 0 {where} {interval}") from None

    def _evaluate(self, interval: Interval, crossings: list[Polynomial]) -> list[Quotient]:
        line = (interval.low,) if interval.is_point else (Fraction(0), Fraction(1))
        stack: list[list[Quotient]] = []
        for operation, number in self._steps:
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


class _FormulaReader:
    """Turns the text into steps for a stack, each an operation and a number that it may need."""

    def __init__(self, text: str, name: str | None) -> None:
        self._text, self._name = text, name
        self._tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self._steps: list[tuple[str, Fraction]] = []

    def read(self) -> list[tuple[str, Fraction]]:
        self._sum(0)
        if self._tokens[-1]:
            self._fail("an operator: + - * / or **")
        return self._steps

    def _take(self, *choices: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in choices else None

    def _expect(self, token: str) -> None:
        if not self._take(token):
            self._fail(repr(token))

    def _emit(self, operation: str, number: Fraction = Fraction(0)) -> None:
        self._steps.append((operation, number))

    def _fail(self, expected: str) -> NoReturn:
        found = repr(self._tokens[-1][:40]) if self._tokens[-1] else "its end"
        raise InputError(
            f"cannot read the bound {self._text[:80]!r}: expected {expected}, not {found}"
        )

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while operation := self._take("+", "-"):
            self._product(depth)
            self._emit(operation)

    def _product(self, depth: int) -> None:
        self._signed(depth)
        while operation := self._take("*", "/"):
            self._signed(depth)
            self._emit(operation)

    def _signed(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(
                f"the bound is nested more than {MAX_NESTING} deep, which is the limit"
            )
        if sign := self._take("+", "-"):
            self._emit("number")
            self._signed(depth + 1)
            self._emit(sign)
            return
        self._atom(depth)
        if self._take("**"):
            self._emit("**", self._exponent())

    def _exponent(self) -> Fraction:
        bracket, sign = self._take("("), self._take("+", "-") or ""
        if not (digits := self._take(*map(str, range(MAX_DEGREE + 1)))):
            self._fail(f"a whole exponent from -{MAX_DEGREE} to {MAX_DEGREE}")
        if bracket:
            self._expect(")")
        if self._tokens[-1] == "**":
            self._fail("brackets around a power that is raised again")
        return Fraction(sign + digits)

    def _atom(self, depth: int) -> None:
        if self._name and self._take(self._name):
            self._emit("name")
        elif function := self._take("min", "max"):
            self._expect("(")
            self._sum(depth + 1)
            while self._take(","):
                self._sum(depth + 1)
                self._emit(function)
            self._expect(")")
        elif self._take("("):
            self._sum(depth + 1)
            self._expect(")")
        elif re.match(r"\.?[0-9]", self._tokens[-1]):
            self._emit("number", exact(self._tokens.pop(), "a number in the bound"))
        else:
            name = f"{self._name}, " if self._name else ""
            hint = "" if self._name else " (a name needs --for NAME=LOW..HIGH)"
            self._fail(f"a number, {name}min, max or a bracket{hint}")
