"""Random local rules whose durations are affine in `alpha`."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from replication import Expiring

BOTH = (False, True)
DURATIONS = [(0, 1), (0, 1), (1, 0), (1, 0), (1, -1), (1, 1), (0, 0), (Fraction(1, 2), 0), (0, 2)]


def random_family(rng, memories=2):
    """Return a class. Its rule reads the prediction, and perhaps `hit` and `came_within`."""
    reads_hit, reads_came_within = rng.random() < 0.5, rng.random() < 0.5
    rows = {
        seen: (rng.randrange(memories), *rng.choice(DURATIONS))
        for seen in product(range(memories), BOTH, BOTH, BOTH)
    }

    @dataclass(frozen=True)
    class Tabled(Expiring):
        alpha: Fraction = Fraction(1, 2)

        def duration(self, system, request):
            hit, came_within = request.hit and reads_hit, request.came_within and reads_came_within
            memory = system.state[request.server] or 0
            memory, constant, slope = rows[memory, request.within, hit, came_within]
            system.state[request.server] = memory or None
            return (constant + slope * self.alpha) * system.transfer_cost

    return Tabled
