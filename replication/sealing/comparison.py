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
from replication.sealing.capturing import caches_of, capture
from replication.sealing.primitives import KEEP_IN_SYSTEM
from replication.sealing.program import ClosedProgram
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
        # Only output runs code that sealing leaves out.
        changes_itself = not (sealed.sealing.program.has_output and _runs_unchanged(sealed, seed))
        try:
            with OwnAttributes(sealed):
                expected.extend(_observed(sealed, seed))
        except (Unsealable, LimitReached):
            pass  # the user's own Python could loop from here on, or change a global
        with trial(policy, changes_itself=changes_itself):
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


def _runs_unchanged(sealed: SealedPolicy, seed: int) -> bool:
    try:
        list(_observed(sealed.afresh(changes_itself=False), seed))
    except (Unsealable, LimitReached):
        return False
    return True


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
def trial(policy: Policy, *, changes_itself: bool = True) -> Iterator[None]:
    """Run the user's own Python unseen, and leave no trace.

    It may change no constant that its hooks read. The sealed program cannot, but code that sealing
    leaves out could, such as a `__str__` that `print` calls.
    """
    with ExitStack() as stack:
        for function in caches_of(policy):
            if not function.cache_info().currsize:
                stack.callback(function.cache_clear)
        stack.enter_context(OwnAttributes(policy))
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        before = capture(policy)
        yield
        if not changes_itself:
            _require_unchanged(policy, before)


def _require_unchanged(policy: Policy, before: ClosedProgram) -> None:
    after = capture(policy).constants
    for name, text in before.constants.items():
        if after.get(name) != text:
            raise Unsealable(
                f"{type(policy).__name__} changes `{name}` in code that its output runs, such as "
                f"`__str__`; {KEEP_IN_SYSTEM}"
            )
