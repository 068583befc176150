"""The input of every machine: requests in order of time, each with a prediction.

Times are in units of λ. A server that was never requested looks like one whose last request is
long past. A prediction `within` is a promise, which a correct prediction keeps.
"""

from proofs.rules.logic import And, If, Implies, Not, Or
from proofs.rules.machine import Part
from proofs.rules.sorts import Bool, Real, Server
from proofs.rules.unknowns import (
    FIRST,
    X,
    bool_per_server,
    new_bool,
    new_real,
    new_server,
    real_per_server,
)

NEVER = -2  # more than λ before time 0, so a first request has a long gap

time, server, within = new_real("time"), new_server("server"), new_bool("within")
"""The next request."""
first_within = new_bool("first_within")
"""The prediction at r0."""
now, last = new_real("now"), new_server("last")
"""The time and the server of the latest request."""
at = real_per_server("at")
"""The time of a server's latest request."""
soon = bool_per_server("soon")
"""Whether a server's latest prediction is `within`."""

gap, pause = time - at(server), time - now
"""t_i - t_p(i), and t_i - t_(i-1)."""
MOVED = (server, last)
"""The servers whose part in a sum a request usually changes."""


def seen(x: Server) -> Bool:
    return at(x) >= 0


def age(x: Server) -> Real:
    return now - at(x)


def requests(transfer: Real | int) -> Part:
    return Part(
        start={now: 0, last: FIRST, at(X): If(X == FIRST, 0, NEVER * transfer)},
        event=[time, server],
        assumes=[time >= now],
        sets={now: time, last: server, at(server): time},
    )


def correct(transfer: Real | int) -> Part:
    """All predictions are correct, the one after each server's last request too."""
    return Part(
        assumes=[Implies(soon(X), time <= at(X) + transfer), Or(soon(server), gap > transfer)],
        at_the_end=[Not(soon(X))],
    )


REQUESTS, CORRECT = requests(1), correct(1)
PREDICTIONS = Part(
    constants=[first_within],
    start={soon(X): And(X == FIRST, first_within)},
    event=[within],
    sets={soon(server): within},
)
JUST_NOW = {"the latest request was just now": And(now >= 0, at(last) == now)}
