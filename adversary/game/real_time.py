"""An adversary on two servers that needs no grid. Its predictions are correct.

It forces any ratio c up to the best consistency, about 1.549976. The server of the latest request
is the *newer* one. The surplus, the age and the lag are the *older* one's, as in
`replication.policies.balanced`, and λ is 1. A round begins with a request at the newer server:

1. On two special lags the adversary predicts `within`. It waits until the algorithm lacks the older
   copy, or the surplus reaches a limit, and then asks the newer server again.
2. The latest request has predicted `beyond`. If the algorithm holds the older copy for another λ,
   the next round begins at the newer server. If not, it begins at the older one, after a pause that
   leads to a special lag if it can.

The rules only add, scale and compare times, so the proof runs this very code on symbolic ones.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.instances.opponent import opponent
from replication.errors import InputError
from replication.exact import Number, positive, whole
from replication.loading.classes import describe_policy
from replication.model import MAX_REQUESTS, Instance, numbered
from replication.policies.balanced import JUST_BELOW, turning_points
from replication.policy import Policy

MAX_EPSILON = Fraction(1, 10)


class Opening(NamedTuple):
    """How a round begins: the older server's age, capped at 1, and the surplus."""

    age: Any
    surplus: Any


class Round(NamedTuple):
    """The times of a round, and how the next one begins."""

    busy: Any
    """From the first request to the one that predicts `beyond`."""
    pause: Any
    """From there to the next round."""
    at_older: bool
    following: Opening


FIRST_OPENING = Opening(1, 1)


@dataclass(frozen=True)
class RealTimeAdversary:
    """`near` and `far` are the two points (age, surplus) at which its patience ends."""

    near: Opening
    far: Opening

    @classmethod
    def aiming_at(cls, ratio: Any) -> "RealTimeAdversary":
        """Return the adversary whose patience ends where `Balanced(ratio)` drops its copy."""
        *_, near, far = turning_points(ratio)
        return cls(Opening(*near), Opening(*far))

    def patience(self, opening: Opening) -> Any:
        """Return how long the newer server may stay busy, or None if the lag is not special."""
        for end in (self.near, self.far):
            left = end.surplus - opening.surplus
            if left >= 0 and opening.age + left == end.age:
                return left
        return None

    def round(self, opening: Opening, dropped: Any) -> Round:
        """Play against an algorithm that first lacks the older copy after the time `dropped`."""
        patience = self.patience(opening)
        busy = 0 if patience is None else min(dropped, patience)
        age, surplus, held = opening.age + busy, opening.surplus + busy, dropped - busy
        if held >= 1:
            return Round(busy, 1, False, FIRST_OPENING)
        pause = max(held, self._pause(surplus, held) if patience is None else 1 - age)
        return Round(busy, pause, True, Opening(pause, min(pause, 1 - surplus)))

    def _pause(self, surplus: Any, held: Any) -> Any:
        """After a pause of at least 1 - surplus, the rest of the pause becomes the next lag."""
        for end in (self.near, self.far):
            pause = 1 - surplus + end.age - end.surplus
            if 1 - surplus <= end.surplus and held <= pause:
                return pause
        return 1 - surplus


def play_in_real_time(policy: Policy, rounds: int, *, epsilon: Number) -> Instance:
    """Return the instance that the adversary makes against a deterministic policy, with λ = 1.

    Each request comes `epsilon` later than the rules say, so that a gap of λ becomes a longer one.
    """
    adversary, epsilon = RealTimeAdversary.aiming_at(JUST_BELOW), positive(epsilon, "epsilon")
    if epsilon > MAX_EPSILON:
        raise InputError(f"epsilon is {epsilon}; this adversary needs 0 < ε ≤ {MAX_EPSILON}")
    live, rows = opponent(policy), []

    def issue(time: Fraction, server: int, *, within: bool) -> Fraction:
        live.request(time, server, within=within)
        rows.append((time, str(server + 1), within))
        return time

    now, newer, opening = Fraction(0), 0, FIRST_OPENING
    for _ in range(whole(rounds, "rounds", 1, MAX_REQUESTS // 2)):
        patience, dropped = adversary.patience(opening), Fraction(0)
        issue(now, newer, within=patience is not None)
        if patience is not None:
            dropped = live.advance(now + patience, until_dropped=1 - newer) - now
            now = issue(now + dropped + epsilon, newer, within=False)
        if patience in (None, dropped):
            dropped += live.advance(now + 1, until_dropped=1 - newer) - now
        played = adversary.round(opening, dropped)
        now, opening = now + played.pause + epsilon, played.following
        if played.at_older:
            newer = 1 - newer
    issue(now, newer, within=False)
    origin = {"family": "real-time", "epsilon": str(epsilon), "policy": describe_policy(policy)}
    return Instance.of(rows, rates=numbered([Fraction(1)] * 2), origin=origin)
