"""A higher lower bound than the paper's, from the game on a grid."""

import json
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from shutil import copyfile
from typing import NamedTuple

from adversary.game.playing import play
from adversary.game.solving import lower_bound
from proofs.rules.arguments import Direct, Obligation
from proofs.rules.certified import Accepted, Certified, checked
from proofs.rules.claim import OURS, Claim, Mismatch, Scope, Witness
from proofs.rules.logic import And, Implies, Not, Or, one, real, when
from proofs.rules.smt import Proof
from proofs.rules.unknowns import new_bool, new_real
from replication.policies import Predictive

STORED = Path(__file__).parent.parent / "certificates"


def grid_to_real_time(least_stay: Fraction = Fraction(1)) -> Iterator[Obligation]:
    """A round runs from one look at the real holders to the next; a grid tick costs 1.

    The potential is `grid` for each real copy that the lazy shadow lacks. A round's requests come
    first, each at least one unstretched tick, the `least_stay`, before its end.
    """
    grid, stored, fetches = map(new_real, ("grid", "stored", "fetches"))
    shadow, held, requested, holds = map(new_bool, ("shadow", "held", "requested", "holds"))
    needs_fetch = And(Not(held), Or(requested, holds))
    conduct = [
        grid >= 1,
        stored >= 0,
        Or(fetches == 0, fetches == 1, fetches >= 2),
        Implies(needs_fetch, fetches >= 1),
        # A copy that is there at the end, and was not fetched anew, has stayed.
        Implies(
            And(holds, Or(held, requested), fetches == one(needs_fetch)), stored >= real(least_stay)
        ),
    ]
    served = Or(shadow, requested)
    transfers = when(And(requested, Not(shadow)), grid)
    rise = when(And(holds, Not(served)), grid) - when(And(held, Not(shadow)), grid)
    yield Obligation(
        "each server pays for its part of the shadow, and for the potential",
        conduct,
        stored + grid * fetches >= transfers + one(And(served, holds)) + rise,
    )
    yield Obligation(
        "if the shadow shares no copy, transfers pay for all but its storage",
        [*conduct, Not(And(served, holds))],
        grid * fetches >= transfers + rise,
    )

    # In ticks of λ/grid: a stretched tick is 1 + stretch, and a round's requests span `apart`.
    stretch, apart, ticks, offset = map(new_real, ("stretch", "apart", "ticks", "offset"))
    timing = [grid >= 2, stretch > 0, stretch * grid <= 1, apart >= 0, apart <= stretch]
    timing += [offset >= -apart, offset <= apart]
    gap = ticks * (1 + stretch) + offset
    yield Obligation(
        "stretching makes each prediction correct",
        timing,
        And(
            Implies(ticks >= grid, gap > grid),
            Implies(And(ticks >= 1, ticks <= grid - 1), And(gap >= 1, gap <= grid)),
        ),
    )
    servers, held_count, fetched = map(new_real, ("servers", "held_count", "fetched"))
    on_grid = held_count + grid * fetched
    yield Obligation(
        "an offline round costs at most 1 + (n + 1)·stretch times as much in real time",
        [*timing, held_count >= 1, servers >= held_count, fetched >= 0],
        held_count * (1 + stretch) + servers * apart + grid * fetched
        <= (1 + (servers + 1) * stretch) * on_grid,
    )


class GameStrategy(NamedTuple):
    """A strategy on two servers that forces `bound`. Unless it is stored, the game is solved."""

    grid: int
    bound: Fraction

    def certify(self, deep: bool) -> Accepted:
        stored, witness = STORED / f"game-grid-{self.grid}.json", None
        if stored.exists():
            accepted = checked(lambda path: copyfile(stored, path))
            witness = Witness(Predictive(), play(stored, Predictive(), 12, epsilon="1/100"))
        else:
            solved = lower_bound(servers=2, grid=self.grid, predictions="correct")
            accepted = checked(solved.write_certificate)
        document = json.loads(accepted.text)
        setting = document["servers"], document["predictions"]
        if setting != (2, "correct") or Fraction(document["bound"]) < self.bound:
            raise Mismatch(f"expected at least {self.bound}, but found: {accepted.statement}")
        return accepted._replace(witness=witness)


GRID_TO_REAL_TIME = Claim(
    id="grid-to-real-time",
    source=OURS,
    statement=(
        "In each round of the stretched game, any algorithm pays at least what its lazy shadow "
        "pays on the grid, each prediction is correct, and the offline cost barely grows."
    ),
    evidence=Proof([Direct(grid_to_real_time)]),
)
STORED_STRATEGY = GameStrategy(8, Fraction(32, 21))
GAME_LOWER_BOUND = Claim(
    id="lower-bound-game",
    source=OURS,
    statement="On 2 servers, no deterministic algorithm has a consistency below 32/21.",
    uses=(GRID_TO_REAL_TIME,),
    evidence=Certified([STORED_STRATEGY], Scope(2), [GameStrategy(32, Fraction(37, 24))]),
    on_paper=(
        "The bounds for one server and one round add up over the servers and the rounds.",
        "If the shadow shares no copy, the one real copy that must exist pays for its storage.",
        "The requests that keep the last promises cost a constant, and the stretch tends to 0.",
    ),
)
