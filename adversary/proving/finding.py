"""Find a potential in one real-time model, on an interval or at a single value."""

from collections.abc import Callable
from functools import partial

from adversary.models.real_time.moves import Cut, TickedRule
from adversary.models.real_time.polynomials import Quotient
from adversary.models.real_time.potential import (
    COVER,
    EXACT,
    GAP,
    MAX_EXACT_SERVERS,
    ONE_COVER,
    TWO_COVERS,
    PiecewisePotential,
    Premises,
)
from adversary.models.real_time.zones import Undecided
from adversary.proving.gaps import find_gap_potential
from adversary.proving.program import RefinableComplex, find_potential
from replication.errors import LimitReached

_FIRST_PATIENCE = 4
"""After so many idle refinements, a counterexample is sought before any more."""


def models_for(premises: Premises, *, for_coq: bool = False) -> list[str]:
    """Return those to try, in their order.

    Under arbitrary predictions the cover model is the slowest, so it is tried only for Coq.
    """
    is_few = premises.servers is not None and premises.servers <= MAX_EXACT_SERVERS
    quick = [COVER] if premises.correct else [ONE_COVER]
    if premises.servers in (1, 2):
        quick = []
    first = [GAP, COVER] if for_coq else [GAP]
    return list(dict.fromkeys([*first, *quick, EXACT if is_few else TWO_COVERS]))


class PotentialSearch:
    """Keeps the cuts that have served so far, since the next interval is likely to need them.

    Every potential has passed the exact test. Unless it `refines` the cells, a search solves only
    one linear program.

    >>> from fractions import Fraction
    >>> from adversary.tables.affine import Interval
    >>> from adversary.tables.one_policy import OnePolicy
    >>> from replication import Conventional
    >>> table = OnePolicy.of(Conventional(), Fraction(1)).rule
    >>> rule = TickedRule(table, Interval(Fraction(0), Fraction(0)))
    >>> search = PotentialSearch(GAP, Premises(None, correct=False))
    >>> [bool(search.find(rule, Quotient((Fraction(bound),)))) for bound in ("2", "1.999")]
    [True, False]
    """

    def __init__(self, model: str, premises: Premises, *, refines: bool = True) -> None:
        self._refines = refines
        self.model, self._premises = model, premises
        self._cuts: dict[str, Cut] = {}

    def find(
        self, rule: TickedRule, bound: Quotient, when_in_doubt: Callable[[], None] = lambda: None
    ) -> PiecewisePotential | None:
        """`when_in_doubt` is called before a long search, which it may end by raising an error.

        This raises Undecided if the model changes its shape within the rule's interval.
        """
        if self.model == GAP:
            return find_gap_potential(rule, bound)
        cells = RefinableComplex(self._premises.model(self.model, rule), rule, self._cuts)
        search = partial(find_potential, cells, self.model, bound)
        try:
            if (potential := search(_FIRST_PATIENCE if self._refines else 0)) is None:
                when_in_doubt()
                potential = search() if self._refines else None
        except Undecided:
            self._cuts = cells.cuts
            raise
        except LimitReached:
            when_in_doubt()
            raise
        if potential:
            self._cuts = cells.cuts
        return potential
