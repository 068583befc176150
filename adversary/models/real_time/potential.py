"""The exact test of a potential, for every value of the parameter in an interval at once.

Let the bound be p/q. A potential gives q times the value of each cell, as a constant and a slope
for each time after the first. Each is a polynomial in the parameter, in Bernstein's basis. So each
requirement asks that a polynomial be at least 0, which holds if all its coefficients are.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from adversary.models.real_time.cells import CellComplex, CellPoint
from adversary.models.real_time.moves import Cut, TickedRule, TimedModel
from adversary.models.real_time.polynomials import Quotient, convolved
from adversary.tables.affine import Interval

GAP, COVER, ONE_COVER, TWO_COVERS, EXACT = "gap", "cover", "one cover", "two covers", "exact"
MODELS = GAP, COVER, ONE_COVER, TWO_COVERS, EXACT
"""All but the last hold for any number of servers, and so for each number."""
PROVED_IN_COQ = GAP, COVER
MAX_EXACT_SERVERS = 3
NO_RANGE = Interval(Fraction(0), Fraction(0))
"""The range of a theorem that has no parameter."""


class Premises(NamedTuple):
    """What a bound is about, besides the policy. `servers` is None for any number."""

    servers: int | None
    correct: bool
    transfer_cost: Fraction = Fraction(1)

    @property
    def predictions(self) -> str:
        return "correct" if self.correct else "any"

    def __str__(self) -> str:
        servers = {None: "any number of servers", 1: "1 server"}
        return (
            f"on every instance with {servers.get(self.servers, f'{self.servers} servers')}, "
            f"rates of 1, λ = {self.transfer_cost} and "
            f"{'correct' if self.correct else 'arbitrary'} predictions"
        )

    def model(self, name: str, rule: TickedRule) -> TimedModel:
        """Load only the model that a certificate uses, so that a sceptic has less to read."""
        if name == COVER:
            from adversary.models.real_time.cover_model import CoverModel

            return CoverModel(rule, correct=self.correct)
        if name == EXACT and self.servers:
            from adversary.models.real_time.few_servers import FewServers

            return FewServers(rule, correct=self.correct, servers=self.servers)
        from adversary.models.real_time.many_servers import ManyServers

        return ManyServers(rule, correct=self.correct, both_covers=name == TWO_COVERS)


def range_text(name: str, whole: Interval, undefined: Sequence[Fraction]) -> str:
    """Name the values that a theorem is about."""
    text = f"every {name} in [{whole.low}, {whole.high}]"
    return f"{text} except {', '.join(map(str, undefined))}" if undefined else text


class PiecewisePotential(NamedTuple):
    """`values` has each cell's constant and slopes, all over one denominator.

    The gap model has no cuts, and its values are those that gap_model.py describes.
    """

    model: str
    cuts: Mapping[str, Cut]
    denominator: int
    values: Mapping[str, Sequence[Sequence[int]]]


def flaw(cells: CellComplex, bound: Quotient, potential: PiecewisePotential) -> str | None:
    """Say why the potential does not prove the bound on the cells' interval, if it does not."""
    interval, ticks = cells.rule.interval, cells.rule.ticks
    ends = 1 if interval.is_point else 2  # so many coefficients has a length
    above, below, scale = bound.whole_on(interval)
    ratio, unit = ([each * potential.denominator for each in f] for f in (above, below))
    size = len(unit) + ends - 1

    @cache
    def value(point: CellPoint, is_ray: bool) -> list[int] | None:
        polynomials = potential.values.get(point.cell, ())
        if list(map(len, polynomials)) != [size] + [len(unit)] * len(point.offsets):
            return None
        constant, *slopes = polynomials
        terms = [[0 if is_ray else ticks * each for each in constant]]
        for slope, offset in zip(slopes, point.offsets, strict=True):
            terms.append(convolved(slope, offset[:ends]))
        return [scale * sum(column) for column in zip(*terms, strict=True)]

    for before, after, online, offline, is_ray in cells.requirements():
        credit, debit = [convolved(ratio, offline[:ends])], [convolved(unit, online[:ends])]
        for points, side in (before, credit), (after, debit):
            for point in points:
                if (worth := value(point, is_ray)) is None:
                    return f"the cell `{point.cell}` is missing or malformed"
                side.append(worth)
        if any(sum(c[k] for c in credit) < sum(d[k] for d in debit) for k in range(size)):
            old, new = (" and ".join(f"`{p.cell}`" for p in ps) for ps in (before, after))
            return f"the potential fails on a move from {old or 'nothing'} to {new or 'nothing'}"
    return None
