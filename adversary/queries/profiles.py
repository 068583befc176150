"""A policy's whole profile: consistency, robustness and price, on few servers and on any number."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from html import escape
from typing import NamedTuple

from adversary.queries.asking import ratio
from adversary.ratios.asking import ANY, Servers, Setting
from adversary.ratios.competitive import Ratio, Value
from adversary.ratios.limits import PROFILE_SECONDS
from replication.errors import LimitReached, UnsupportedPolicy
from replication.events import Predictions
from replication.exact import Number, one_of, positive
from replication.loading.classes import policy_title
from replication.policy import Policy
from replication.runtime.tasks import Stopped, run_tasks
from replication.sealing.verdicts import seal

MEASURES = {
    Predictions.CORRECT: "consistency",
    Predictions.ANY: "robustness",
    Predictions.COUNTED: "price",
}


class Entry(NamedTuple):
    """One number of a profile. A ratio is strict, as in the paper, unless `note` says otherwise."""

    servers: Servers
    measure: str
    value: Value | None = None
    """None if it was not decided; `note` then says why."""
    long_run: Value | None = None
    """The ratio up to an additive constant."""
    lower: Value | None = None
    upper: Value | None = None
    """The two ends, for any number of servers."""
    note: str | None = None
    refused: bool = False

    def __str__(self) -> str:
        if self.value is not None:
            if self.long_run in (None, self.value):
                return _shown(self.value)
            return f"{_shown(self.value)} (long run {self.long_run})"
        if self.long_run is not None:
            return f"{_shown(self.long_run)} in the long run"
        if self.lower is not None:
            return f"from {self.lower} to {self.upper}"
        return "refused" if self.refused else "undecided"


@dataclass(frozen=True, repr=False)
class Profile:
    """What `profile` found. Jupyter shows it as a table."""

    policy: str
    entries: tuple[Entry, ...]
    randomized: bool

    @property
    def rows(self) -> list[list[str]]:
        """The table as text, under its header."""
        cells = {(entry.servers, entry.measure): str(entry) for entry in self.entries}
        servers, measures = (list(dict.fromkeys(axis)) for axis in zip(*cells, strict=True))
        rows = [[str(count), *(cells.get((count, m), "") for m in measures)] for count in servers]
        return [["servers", *measures], *rows]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)) for row in self.rows)
        return "\n".join(line.rstrip() for line in lines)

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in self.rows)
        return f"<table><caption>{escape(self.policy)}</caption><tr>{'<tr>'.join(rows)}</table>"


class _Measured(NamedTuple):
    entry: Entry
    randomized: bool = False


def profile(
    policy: Policy,
    *,
    servers: Servers | Sequence[Servers] | None = None,
    predictions: str | Sequence[str] = tuple(Predictions),
    transfer_cost: Number = 1,
    time_limit: Number = PROFILE_SECONDS,
    symmetry: bool = True,
    max_states: int | None = None,
    jobs: int | None = None,
    rates: Sequence[Number] | None = None,
) -> Profile:
    """Find the consistency, the robustness and the price of a wrong prediction, as time allows.

    By default that is on 2, 3 and any number of servers, or on as many as there are `rates`.
    """
    if servers is None:
        servers = [len(rates)] if rates else [2, 3, ANY]
    elif isinstance(servers, int | str):
        servers = [servers]
    predictions = [predictions] if isinstance(predictions, str) else predictions
    kinds = [Predictions(one_of(each, "predictions", *Predictions)) for each in predictions]
    asked = [
        (n, kind) for n in servers for kind in kinds if (n, kind) != (ANY, Predictions.COUNTED)
    ]
    policy = sealed = seal(policy)
    # A price, and a third server, take far larger graphs than the other entries.
    answers = run_tasks(
        partial(_measure, policy, rates, transfer_cost, symmetry, max_states),
        sorted(asked, key=lambda task: (task[1] == Predictions.COUNTED, task[0] not in (2, ANY))),
        title="ratios",
        total=len(asked),
        jobs=jobs,
        seconds_in_all=float(positive(time_limit, "time limit")),
    )
    found = {
        (count, kind): _Measured(Entry(count, MEASURES[kind], note=answer.reason))
        if isinstance(answer, Stopped)
        else answer
        for (count, kind), answer in answers
    }
    entries = tuple(found[task].entry for task in asked)
    for count in {entry.servers for entry in entries if not entry.note}:
        Setting(sealed, count, rates, transfer_cost).confirm()
    if all(entry.refused for entry in entries):
        raise UnsupportedPolicy(entries[0].note)
    return Profile(policy_title(policy), entries, any(each.randomized for each in found.values()))


def _measure(
    policy: Policy,
    rates: Sequence[Number] | None,
    transfer_cost: Number,
    symmetry: bool,
    max_states: int | None,
    task: tuple[Servers, Predictions],
) -> _Measured:
    servers, predictions = task
    entry = Entry(servers, MEASURES[predictions])
    try:
        result = ratio(
            policy,
            servers=servers,
            predictions=predictions,
            rates=rates,
            transfer_cost=transfer_cost,
            symmetry=symmetry,
            max_states=max_states,
        )
    except (UnsupportedPolicy, LimitReached) as error:
        return _Measured(entry._replace(note=str(error), refused=type(error) is not LimitReached))
    if isinstance(result, Ratio) and result.price is not None:
        entry = entry._replace(value=result.price)
    else:
        entry = entry._replace(value=result.strict_ratio, long_run=result.ratio)
    if not isinstance(result, Ratio):
        entry = entry._replace(lower=result.lower, upper=result.upper)
    return _Measured(entry, result.randomized)


def _shown(value: Value) -> str:
    is_fraction = isinstance(value, Fraction) and value.denominator > 1
    return f"{value} ≈ {float(value):.4g}" if is_fraction else str(value)
