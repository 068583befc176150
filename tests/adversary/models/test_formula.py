"""The bound of `prove` is read by a grammar, and never run."""

import random
from fractions import Fraction

import pytest

from adversary.models.real_time.formula import Formula, Unsigned
from adversary.proving.refuting import simplest_in
from adversary.tables.affine import Interval
from replication.errors import InputError

UNIT = Interval(Fraction(0), Fraction(1))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*x - 6/3/2", 6),
        ("-x**2 + 2**-1 + x**(-1)*3", Fraction(-15, 2)),
        ("max(1, x, 2) - min(.5, 1e-1)", Fraction(29, 10)),
        ("2 - -x - 1", 4),
        ("0*(1/(x - 3))", None),
        ("min(1, 1/(3 - x))", None),
    ],
)
def test_values(text, value):
    assert Formula(text, "x").at(Fraction(3)) == value


@pytest.mark.parametrize(
    "text",
    [
        *("", "1 +", "(1", "1)", "2x", "y", "x^2", "x**x", "x**1.5", "9**9**9", "x**13", "min()"),
        *("__import__('os').getcwd()", "x.numerator", "[x]", "1e999", "1_0", "٣", "1/(x - x)"),
        *("(" * 400 + "x" + ")" * 400, "-" * 900 + "x", "+x" * 10**6, "(x**12)**12"),
        *("2 # + 9", "0x10", "1j", "True", "x if x else 1", "min(*x)", "min(x, key=x)", "x // 2"),
        "(" * 20 + "9" + "**12)" * 20,
    ],
    ids=lambda text: text[:20],
)
def test_a_malformed_or_huge_formula_is_refused(text):
    with pytest.raises(InputError, match="bound"):
        Formula(text, "x").branches(UNIT)


def test_a_long_sum_is_not_too_deep():
    assert Formula("+".join("x" * 500), "x").at(Fraction(2)) == 1000


def test_a_divisor_that_is_0_on_a_part_is_not_said_to_be_so_throughout():
    formula, half = Formula("1 + 1/max(0, x - 1/2)", "x"), Fraction(1, 2)
    with pytest.raises(Unsigned):
        formula.branches(UNIT)
    with pytest.raises(InputError, match=r"divides by 0 throughout \(0, 1/2\)"):
        formula.branches(UNIT._replace(high=half))
    assert len(formula.branches(UNIT._replace(low=half))) == 1


def test_a_divisor_that_may_vanish_gives_no_branches():
    with pytest.raises(Unsigned):
        Formula("(2*x - 1)/(2*x - 1)", "x").branches(UNIT)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "1", "2", "0.5"])
    form = rng.choice(["({}+{})", "({}-{})", "({}*{})", "({}/{})", "min({},{})", "max({},{})"])
    return form.format(*(random_formula(rng, rng.randrange(depth)) for _ in range(2)))


def test_some_branch_has_the_value_at_each_point_and_all_denominators_are_positive():
    rng, compared = random.Random(0), 0
    for _ in range(300):
        formula = Formula(random_formula(rng, 3), "x")
        low = Fraction(rng.randint(-4, 4), 2)
        interval, point = Interval(low, low + 1), low + Fraction(rng.randint(1, 11), 12)
        try:
            branches = formula.branches(interval)
        except (Unsigned, InputError):
            continue
        values = [[sum(c * point**n for n, c in enumerate(p)) for p in each] for each in branches]
        assert all(below > 0 for _, below in values)
        assert formula.at(point) in [above / below for above, below in values]
        compared += 1
    assert compared > 200


def test_the_simplest_fraction_is_strictly_inside_and_has_the_least_denominator():
    ends = sorted({Fraction(n, d) for d in range(1, 6) for n in range(-6, 7)})
    for index, low in enumerate(ends):
        for high in ends[index + 1 : index + 4]:
            found = simplest_in(Interval(low, high))
            assert low < found < high
            assert all((low * d) // 1 + 1 >= high * d for d in range(1, found.denominator))
