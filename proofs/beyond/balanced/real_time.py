"""`RealTimeAdversary` forces the ratio c on two servers: a potential argument about its code.

An algorithm's part in a round is one number: when it first lacks the older copy. The adversary's
rules run on symbolic numbers, from any opening and for any such time. Z3 shows that

    least cost - c · (rise of the optimum) + potential afterwards  ≥  potential before,

that the predictions are kept, and that the optimum grows. The potential is bounded, so over any
number of rounds cost ≥ c·OPT - a constant. Times are in units of λ.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import z3

from adversary.game.real_time import Opening, RealTimeAdversary, Round
from adversary.searching.symbolic import SymbolicPath, explore, term_of
from adversary.solver import Term, minimum, real
from proofs.rules.arguments import Obligation

OPENING, DROPPED = Opening(*z3.Reals("age surplus")), z3.Real("dropped")


def work_after(surplus: Term, pause: Term, *, at_newer: bool) -> tuple[Term, Term]:
    """Return the rise of the optimum and the new surplus, by the work function's definition."""
    so_far = {("newer",): real(0), ("older",): surplus, ("newer", "older"): surplus}

    def cheapest(*needed: str) -> Term:
        costs = [
            cost + len(held) * pause + len(set(needed) - set(held)) for held, cost in so_far.items()
        ]
        return reduce(minimum, costs)

    rise = cheapest("newer" if at_newer else "older")
    return rise, cheapest("newer", "older") - rise


def _is_possible(opening: Opening) -> Term:
    return z3.And(opening.surplus >= 0, opening.surplus <= opening.age, opening.age <= 1)


def _potential(c: Term, opening: Opening) -> Term:
    """How much the adversary can still raise cost - c·OPT."""
    adversary, (age, surplus) = RealTimeAdversary.aiming_at(c), opening
    near, far = adversary.near, adversary.far
    by_far = 5 - 3 * c - (c - 1) * (surplus - (1 - far.surplus))
    value = z3.If(1 - surplus <= far.surplus, by_far, (2 - c) * (1 - surplus))
    value = z3.If(1 - surplus <= near.surplus, (c - 1) * (1 - surplus), value)
    for end in (near, far):
        left = end.surplus - surplus
        value = z3.If(z3.And(left >= 0, age + left == end.age), (2 - c) * (1 + left), value)
    return value


def least_cost(played: Round, dropped: Term) -> Term:
    """What any algorithm pays in a round, if it first lacks the older copy after `dropped`.

    A server that holds a copy at both ends of a time of at most λ pays at least that time, by
    storage or by a transfer. So both servers pay until the drop, and some copy exists after it.
    """
    length = played.busy + played.pause
    if played.at_older:
        return 2 * dropped + (length - dropped) + 1
    return 2 * length


def _holds_of(c: Term, played: Round) -> Term:
    """All that is claimed of one round."""
    busy, pause, at_older, following = played
    while_busy, surplus = work_after(OPENING.surplus, busy, at_newer=True)
    in_pause, surplus = work_after(surplus, pause, at_newer=not at_older)
    rise, older_age = while_busy + in_pause, OPENING.age + busy + pause
    gain = least_cost(played, DROPPED) - c * rise
    lag, next_lag = OPENING.age - OPENING.surplus, following.age - following.surplus
    if at_older:
        timely = z3.And(older_age >= 1, busy + pause >= DROPPED)
    else:
        timely = z3.And(pause == 1, busy + pause <= DROPPED)
    return z3.And(
        z3.And(busy >= 0, busy <= real(2) / 3, pause >= 0, pause <= 1, timely),
        following.surplus == surplus,
        following.age == minimum(pause if at_older else older_age, real(1)),
        _is_possible(following),
        rise >= 1 + next_lag - lag,
        gain + _potential(c, following) >= _potential(c, OPENING),
    )


def forced(c: Term, hints: Sequence[Term] = ()) -> Iterator[Obligation]:
    """Yield what shows that the adversary forces c. `hints` only guide the search for paths."""
    known = [_is_possible(OPENING), DROPPED >= 0]

    def run(path: SymbolicPath) -> Term:
        def symbolic(opening: Opening) -> Opening:
            return Opening(*(path.number(real(0) + term) for term in opening))

        rules = RealTimeAdversary.aiming_at(c)
        adversary = RealTimeAdversary(symbolic(rules.near), symbolic(rules.far))
        busy, pause, at_older, following = adversary.round(symbolic(OPENING), path.number(DROPPED))
        following = Opening(*map(term_of, following))
        return _holds_of(c, Round(term_of(busy), term_of(pause), at_older, following))

    paths = list(explore(run, [*known, *hints]))
    yield Obligation("the cases cover each round", known, z3.Or([case for case, _ in paths]))
    for number, (case, goal) in enumerate(paths, 1):
        yield Obligation(f"a round, in case {number}", [*known, case], goal)
    potential = _potential(c, OPENING)
    yield Obligation("the potential is bounded", known, z3.And(potential >= 0, potential <= 1))
