"""`lower_bound`: solve the game exactly, and write the adversary's strategy down."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path

from adversary.game.full import FullGame
from adversary.game.rules import FORMAT, MAX_GRID, VERSION, GamePosition, GameRules
from adversary.game.two_servers import TwoServerGame
from adversary.tables.graphs import reachable
from replication.errors import LimitReached
from replication.files.writing import write_json
from replication.policies.balanced import Balanced
from replication.runtime.progress import progress

FINEST_GRID = {
    "correct": {2: MAX_GRID, 3: 16, 4: 5},
    "beyond": {2: 128, 3: 36, 4: 11},
    "none": {2: 128, 3: 42, 4: 10},
}
"""By predictions and servers. On 3 and 4, the game has some 60 million moves there."""
FINEST_CERTIFICATE = 256
"""A certificate lists the full game's positions. On finer grids it is more than `check` reads."""


@dataclass(frozen=True)
class LowerBound:
    """The game's exact value: the adversary forces `bound`, and the algorithm concedes no more."""

    bound: Fraction
    states: int
    _certificate: Callable[[], dict[str, object]] = field(repr=False, compare=False)
    upper: Fraction | None = None
    """For correct predictions: a consistency that `Balanced` has in real time."""

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write the adversary's strategy, for `check` and `play`."""
        write_json(Path(path), self._certificate())


def lower_bound(*, servers: int, grid: int, predictions: str) -> LowerBound:
    """Find the ratio that an adversary forces on every algorithm, in ticks of λ/grid.

    >>> lower_bound(servers=2, grid=8, predictions="correct").bound
    Fraction(32, 21)
    """
    rules = GameRules(servers, grid, predictions)
    if rules.grid > (finest := FINEST_GRID[predictions][rules.servers]):
        raise LimitReached(
            f"the game is too large; on {servers} servers with the predictions `{predictions}`, "
            f"the finest grid is {finest}"
        )
    is_small = (rules.servers, predictions) == (2, "correct")
    game = TwoServerGame(rules) if is_small else FullGame(rules)
    return LowerBound(
        game.solved.value,
        len(game.solved.measure),
        partial(_certificate, rules, game),
        upper=Balanced().consistency if predictions == "correct" else None,
    )


def require_certifiable(grid: int) -> None:
    """Refuse a grid whose strategy is too long to write down."""
    if grid > FINEST_CERTIFICATE:
        raise LimitReached(f"a certificate is written only for grids up to {FINEST_CERTIFICATE}")


def _certificate(rules: GameRules, game: TwoServerGame | FullGame) -> dict[str, object]:
    """The adversary's move and credit at each node that its own play can reach."""
    require_certifiable(rules.grid)
    strategy = {}

    def answered(node: tuple[GamePosition, int]) -> Iterator[tuple[GamePosition, int]]:
        position, kept = node
        move, credit = game.answer(position, kept)
        strategy[position.name(kept)] = move.letters, credit
        return ((move.after, reply) for reply in rules.replies(kept | move.requested))

    with progress("positions") as show:
        for done, _ in enumerate(reachable([(rules.start, 1)], answered)):
            show(done)
    return {
        "format": FORMAT,
        "version": VERSION,
        "servers": rules.servers,
        "grid": rules.grid,
        "predictions": rules.predictions,
        "bound": str(game.solved.value),
        "strategy": strategy,
    }
