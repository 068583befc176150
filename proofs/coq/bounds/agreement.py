"""Run the game of GameRules.v beside the Python adversary, on seeded positions and policies.

The theorems do not rest on this. It shows that they are about the game that `lower-bound` solves
and plays.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from random import Random
from typing import NamedTuple

from adversary import play
from adversary.game.rules import GameRules
from proofs.coq.bounds.certificate import LETTERS, STORED, position_terms
from replication import Anchored, Arrival, Policy, Predictive, Simulation, System, Wang

GRIDS, STEPS = (2, 3, 8, 64), 30
"""A random walk on each grid is compared at this many positions."""
STORED_GRID, ROUNDS, RESTLESS_POLICIES = 8, 60, 10

_HEADER = """\
From Replicheck Require Import GameRules GameChecker.
From Replicheck Require Grid8.
Local Open Scope Z_scope.

Definition letters := [Silent; Request false; Request true].
Definition outcomes grid p :=
  flat_map (fun m => map (fun reply => (m, rise grid (work_of p) m, after grid p m reply))
                         (filter (can_keep (kept p) m) [OnlyLeft; OnlyRight; Both]))
           (filter (legal_move grid p) (list_prod letters letters)).
Definition moves_against grid (looks : list (bool * bool)) :=
  let seen history := on (nth (length history) looks (false, false)) in
  rev (play grid (index Grid8.certificate) seen (length looks)).
"""


class ExpectedTerm(NamedTuple):
    """A Coq term, and the value that Python expects it to have."""

    subject: str
    term: str
    expected: str


class Restless(Policy):
    """After seeded delays, it sends a copy to the other server, drops its own, or does both.

    Some delays are whole ticks, so it also acts at the very moments when the adversary looks.
    """

    def __init__(self, seed: int, tick: Fraction) -> None:
        draw = Random(seed)
        self.delays = [tick * Fraction(draw.randint(1, 20), 2) for _ in range(4)]
        self.moves_on = [draw.random() < 0.5 for _ in range(2)]

    def on_request(self, system: System, request: Arrival) -> None:
        if_beyond, if_within = self.delays[2:] if request.hit else self.delays[:2]
        system.set_timer(request.server, if_within if request.within else if_beyond)

    def on_timer(self, system: System, server: int) -> None:
        if len(system.holders) > 1:
            system.drop(server)
            return
        system.transfer(1 - server)
        system.set_timer(1 - server, self.delays[server])
        if self.moves_on[server]:
            system.drop(server)


def _list(terms: Iterable[str]) -> str:
    return f"[{'; '.join(terms)}]"


def _move(letters: Iterable[str]) -> str:
    return f"({', '.join(LETTERS[letter] for letter in letters)})"


def _position(name: str) -> str:
    return f"(position_of {' '.join(position_terms(name))})"


def _rules(grid: int) -> Iterator[ExpectedTerm]:
    """Every legal move, what it adds to the offline cost, and every position that can follow."""
    rules, draw = GameRules(2, grid, "correct"), Random(grid)
    position, kept = rules.start, 1
    yield ExpectedTerm(
        f"the start on grid {grid}", f"opening {grid}", _position(position.name(kept))
    )
    for _ in range(STEPS):
        outcomes = [
            (move, rise, after, reply)
            for move, requested, after, rise in rules.moves(position)
            for reply in rules.replies(kept | requested)
        ]
        yield ExpectedTerm(
            f"the moves at {position.name(kept)} on grid {grid}",
            f"outcomes {grid} {_position(position.name(kept))}",
            _list(
                f"({_move(move)}, {rise}, {_position(after.name(reply))})"
                for move, rise, after, reply in outcomes
            ),
        )
        # Wait for a while first, or few walks would see a promise fall due.
        _, _, position, kept = draw.choice(outcomes)
        for _ in range(draw.randrange(grid + 1)):
            waits = (after for move, _, after, _ in rules.moves(position) if move == "--")
            position = next(waits, position)


def _play(subject: str, policy: Policy, epsilon: Fraction) -> ExpectedTerm:
    """Shown the holders that `play` saw in each round, Coq's adversary makes the same moves."""
    tick = (1 + epsilon) / STORED_GRID
    # Enough requests that the last ones, which only keep promises, come after these rounds.
    instance = play(STORED, policy, 2 * ROUNDS + 4, epsilon=epsilon)
    live, looks, moves = Simulation(policy), [], []
    live.request(0, 0, within=False)
    for now in (number * tick for number in range(1, ROUNDS + 1)):
        live.advance(now)
        looks.append(f"({0 in live.holders}, {1 in live.holders})".lower())
        letters = ["-", "-"]
        for request in instance.requests:
            if now <= request.time < now + tick:
                live.request(request.time, request.server, within=request.within)
                letters[request.server] = "w" if request.within else "b"
        moves.append(_move(letters))
    term = f"moves_against {STORED_GRID} {_list(looks)}"
    return ExpectedTerm(f"the play against {subject}", term, _list(moves))


def comparisons() -> Iterator[ExpectedTerm]:
    for grid in GRIDS:
        yield from _rules(grid)
    epsilon = Fraction(1, 100)
    for policy in (Predictive(), Wang(), Anchored()):
        yield _play(type(policy).__name__, policy, epsilon)
    for seed in range(RESTLESS_POLICIES):
        restless = Restless(seed, (1 + epsilon) / STORED_GRID)
        yield _play(f"the restless policy {seed}", restless, epsilon)


def agreement() -> str:
    """A Coq file that compiles if all comparisons agree, and else names the first that fails."""
    goals = (
        f"Goal {term} = {expected}.\n"
        f'Proof. vm_compute. reflexivity || fail "Coq and Python differ on {subject}". Qed.'
        for subject, term, expected in comparisons()
    )
    return "\n".join([_HEADER, *goals, ""])
