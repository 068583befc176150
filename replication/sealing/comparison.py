"""A backstop: the sealed program must do what the user's own Python does, on seeded runs."""

import io
import logging
import random
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from fractions import Fraction
from functools import cache

from replication.attributes import OwnAttributes
from replication.chance import Seeded
from replication.engine import Engine
from replication.errors import LimitReached, PolicyError, Unsealable
from replication.policy import Policy
from replication.sealing.sealed import SealedPolicy

_RUNS = ((1, (1, 1), 40), (1, (1, 1, 1), 60), (3, (2, 1, 4, 1), 30), (1, (1, 1), 12))
"""Each has a λ, the rates of its servers, and a number of requests."""
_TICKS = 12
_PAUSES = (0, 1, 2, 3, 4, 6, 6, 8, 12, 13, 18, 30)
"""In twelfths of λ, so that requests often meet the ends of timers."""

_Request = tuple[int, int, bool]


def require_faithful(sealed: SealedPolicy, policy: Policy) -> None:
    """Raise Unsealable at the first request after which the two differ."""
    for seed in range(len(_RUNS)):
        expected: list[object] = []
        try:
            with OwnAttributes(sealed):
                expected.extend(_observed(sealed, seed))
        except (Unsealable, LimitReached):
            pass  # the user's own Python could loop from here on, or change a global
        with OwnAttributes(policy), quietly():
            for step, (ours, theirs) in enumerate(
                zip(expected, _observed(policy, seed), strict=False)
            ):
                if ours != theirs:
                    raise Unsealable(
                        f"{type(policy).__name__} parts from its sealed program at request {step} "
                        f"of a test run. The program has {ours}; the policy has {theirs}. It "
                        "depends on something that could not be copied; keep its constants and its "
                        "memory as numbers, text and tuples"
                    )


def _observed(policy: Policy, seed: int) -> Iterator[object]:
    """Yield the copies, the timers and the transfers after each request, up to any error."""
    transfer_cost, rates, _ = _RUNS[seed]
    prices = Fraction(transfer_cost), list(map(Fraction, rates))
    engine = Engine(policy, *prices, scale=_TICKS, draw=Seeded(seed))
    state = engine.state
    for request in _requests(seed):
        try:
            engine.request(*request)
        except Unsealable:
            raise
        except PolicyError as error:
            yield _Failure(error)
            return
        yield {
            "copies": state.holders[:],
            "timers": dict(state.timers),
            "transfers": state.transfers,
        }


class _Failure:
    """Two errors are the same behaviour, whatever their messages."""

    def __init__(self, error: PolicyError) -> None:
        self._error = error

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Failure)

    def __str__(self) -> str:
        return f"an error ({self._error})"


@cache
def _requests(seed: int) -> list[_Request]:
    transfer_cost, rates, length = _RUNS[seed]
    draw = random.Random(seed)
    requests = [(0, 0, seed % 2 == 0)]
    for _ in range(length):
        time = requests[-1][0] + transfer_cost * draw.choice(_PAUSES)
        requests.append((time, draw.randrange(len(rates)), draw.random() < 0.5))
    return requests


@contextmanager
def quietly() -> Iterator[None]:
    """Show nothing that the user's own Python prints, warns of or logs."""
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        yield
