"""Local rules with a memory, as a user would write them."""

from dataclasses import dataclass
from fractions import Fraction

from replication import Expiring


@dataclass(frozen=True)
class Doubting(Expiring):
    """After a wrong `beyond`, a server trusts again once two of them have been right."""

    alpha: Fraction = Fraction(1, 2)

    def duration(self, system, request):
        owed, was_beyond = system.state[request.server] or (0, False)
        if was_beyond and request.came_within:
            owed = 2
        elif was_beyond and owed:
            owed -= 1
        system.state[request.server] = owed, not request.within
        trusted = not (request.within or owed)
        return system.transfer_cost * (self.alpha if trusted else 1)


@dataclass(frozen=True)
class Hesitant(Expiring):
    """Algorithm 1, except that a server's first copy is dropped at once."""

    alpha: Fraction = Fraction(0)

    def duration(self, system, request):
        is_first, system.state[request.server] = not system.state[request.server], True
        return 0 if is_first else system.transfer_cost * (1 if request.within else self.alpha)
