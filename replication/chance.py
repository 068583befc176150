"""What stands behind `system.choose`: a seeded draw, or every outcome in turn."""

import random
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from math import lcm
from typing import Generic, NamedTuple, TypeVar

from replication.errors import LimitReached
from replication.exact import whole

Result = TypeVar("Result")
MAX_SEED = 2**63
MAX_DRAWS_AT_ONCE, MAX_OUTCOMES_AT_ONCE = 100, 5000


class Seeded:
    """Draws with exact chances."""

    def __init__(self, seed: object) -> None:
        self.draws = 0
        self._seed = whole(seed, "seed", 0, MAX_SEED)

    def __call__(self, weights: Sequence[Fraction | int]) -> int:
        if not self.draws:
            self._random = random.Random(self._seed)
        self.draws += 1
        scale = lcm(*[weight.denominator for weight in weights])
        ends = list(accumulate([int(weight * scale) for weight in weights]))
        return bisect_right(ends, self._random.randrange(ends[-1]))


class Branch(NamedTuple, Generic[Result]):
    chance: Fraction
    picks: tuple[int, ...]
    result: Result


class Scripted:
    """Draws as it is told, and after that takes the first option."""

    def __init__(self) -> None:
        self.follow(())

    def follow(self, picks: Sequence[int]) -> None:
        self._script, self._drawn = picks, list[Sequence[Fraction | int]]()

    @property
    def count(self) -> int:
        return len(self._drawn)

    def __call__(self, weights: Sequence[Fraction | int]) -> int:
        place = len(self._drawn)
        self._drawn.append(weights)
        if place >= MAX_DRAWS_AT_ONCE:
            raise LimitReached(f"the policy draws over {MAX_DRAWS_AT_ONCE} times in one step")
        return self._script[place] if place < len(self._script) else 0

    def branches(self, run: Callable[[], Result]) -> Iterator[Branch[Result]]:
        """Call `run` once for each way in which its draws can go."""
        scripts: list[tuple[int, ...]] = [()]
        for script in scripts:
            self.follow(script)
            result, chance = run(), Fraction(1)
            picks = script + (0,) * (len(self._drawn) - len(script))
            for place, (pick, weights) in enumerate(zip(picks, self._drawn, strict=False)):
                chance *= Fraction(weights[pick], sum(weights))
                if place >= len(script):
                    scripts += [(*picks[:place], other) for other in range(1, len(weights))]
            if len(scripts) > MAX_OUTCOMES_AT_ONCE:
                raise LimitReached(f"one step has over {MAX_OUTCOMES_AT_ONCE:,} random outcomes")
            yield Branch(chance, picks, result)
