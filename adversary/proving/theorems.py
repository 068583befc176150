"""`prove`: a theorem about a policy, a counterexample, or the part that could be proved."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple

from adversary.models.real_time.formula import Formula
from adversary.models.real_time.potential import Premises, range_text
from adversary.proving.certificate import certificate
from adversary.proving.covering import Covering, Refuted
from adversary.proving.finding import models_for
from adversary.proving.refuting import counterexample, instance_above, ratio_under
from adversary.question import Replay
from adversary.ratios.any_servers.bracket import Bracket
from adversary.tables.affine import Interval
from adversary.tables.parametric import OneParameterFamily
from adversary.tables.table import MAX_SERVERS
from replication.errors import InputError, LimitReached
from replication.exact import Number, exact, one_of, positive, whole
from replication.files.writing import write_json
from replication.loading.classes import (
    load_policy,
    policy_class,
)
from replication.policy import Policy, as_policy
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import seal

DEFAULT_SECONDS = 600
_LONGEST = Fraction(10**6)  # seconds
ON_PAPER = (
    "The bound is proved for a table of the policy's decisions, in a finite model of all "
    "instances. The manual argues that the model misses none; this is not checked by a machine. "
    "The table is that of the policy's sealed program, which `run` and `sweep` run too."
)
FilePath = str | os.PathLike[str]


class ProvedRange(NamedTuple):
    low: Fraction
    high: Fraction
    includes_low: bool
    includes_high: bool

    def __str__(self) -> str:
        opening, closing = "[" if self.includes_low else "(", "]" if self.includes_high else ")"
        return f"{opening}{self.low}, {self.high}{closing}"


@dataclass(frozen=True, repr=False)
class ProofAttempt:
    """The answer of `prove`. It is true only if the bound is proved, so a test can assert it."""

    verdict: Literal["proved", "refuted", "unknown"]
    statement: str
    """The claim as one sentence. It is a theorem if the verdict is `proved`."""
    proved: tuple[ProvedRange, ...] = ()
    """The values of the parameter for which the bound is proved."""
    parameters: Mapping[str, Fraction] = field(default_factory=dict)
    """The value at which the counterexample refutes the bound."""
    counterexample: Replay | None = None
    reason: str | None = None
    """Why the bound is not proved."""
    _write: Callable[[FilePath], None] | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return f"<{self.verdict}: {self.reason or self.statement}>"

    def write_certificate(self, path: FilePath) -> None:
        """Write what `check` needs to confirm a proved bound."""
        if self._write is None:
            raise LimitReached(f"the verdict is {self.verdict}, so there is nothing to certify")
        self._write(path)


def prove(
    policy: Policy | type[Policy] | str,
    bound: Number,
    *,
    servers: int | Literal["any"],
    predictions: str,
    over: Mapping[str, tuple[Number, Number]] | None = None,
    parameters: Mapping[str, Number] | None = None,
    transfer_cost: Number = 1,
    time_limit: Number | None = None,
) -> ProofAttempt:
    """Prove or refute cost ≤ bound·OPT, with no additive constant and with rates of 1.

    `over` gives one parameter its range, and the bound is then a formula in that parameter. For
    this, `policy` is a class or a name, and `parameters` holds its other arguments. Without
    `over`, the policy may be any that `ratio` takes. The verdict is `unknown` after `time_limit`
    seconds, which with `over` are 600 by default.

    >>> from replication import Predictive
    >>> proof = prove(
    ...     Predictive, "(5+alpha)/3", over={"alpha": (0, 1)}, servers=2, predictions="correct"
    ... )
    >>> proof.verdict
    'proved'
    """
    premises = Premises(
        None if servers == "any" else whole(servers, "servers", 1, MAX_SERVERS),
        one_of(predictions, "predictions", "correct", "any") == "correct",
        positive(transfer_cost, "lambda"),
    )
    seconds = None if time_limit is None else min(positive(time_limit, "time limit"), _LONGEST)
    fixed = {key: exact(value, key) for key, value in (parameters or {}).items()}
    is_made = not isinstance(policy, str | type)
    if is_made and (over is not None or fixed):
        name = type(as_policy(policy)).__name__
        raise InputError(f"`over` and `parameters` need the class {name}, not an instance of it")
    if isinstance(policy, type) and not issubclass(policy, Policy):
        raise InputError(f"policy is the class {policy.__name__}; expected a subclass of Policy")
    if over is None:
        formula = Formula(str(bound), None)
        made = load_policy(policy, fixed) if isinstance(policy, str | type) else as_policy(policy)
        return _at_one_value(seal(made), formula, premises, seconds)
    name, interval = _range(over)
    formula = Formula(str(bound), name)
    assert isinstance(policy, str | type)
    kind = policy_class(policy) if isinstance(policy, str) else policy
    family = OneParameterFamily(kind, name, fixed, premises.transfer_cost)
    deadline = time.monotonic() + float(seconds or DEFAULT_SECONDS)
    return _for_every_value(family, formula, interval, premises, deadline)


def _range(over: Mapping[str, tuple[Number, Number]]) -> tuple[str, Interval]:
    entries = list(over.items()) if isinstance(over, Mapping) else []
    if len(entries) != 1 or not isinstance(entries[0][1], tuple | list) or len(entries[0][1]) != 2:
        raise InputError('`over` must give one parameter its two ends, as in {"alpha": (0, 1)}')
    [(name, ends)] = entries
    if not str(name).isidentifier() or name in ("min", "max"):
        raise InputError(f"{name!r} cannot be the name of a parameter")
    interval = Interval(*(exact(end, f"an end of {name}") for end in ends))
    if interval.low > interval.high:
        raise InputError(f"{name} runs from {interval.low} down to {interval.high}; swap the ends")
    return name, interval


def _for_every_value(
    family: OneParameterFamily,
    formula: Formula,
    interval: Interval,
    premises: Premises,
    deadline: float,
) -> ProofAttempt:
    covering = Covering(family, formula, premises, deadline)
    refutation = None
    try:
        covering.run(interval, models_for(premises))
    except Refuted as found:
        refutation = found
    values = range_text(family.name, interval, sorted(set(covering.undefined)))
    title = family.description.in_a_theorem(family.program.constants)
    statement = f"For {values}, {title} has horizon cost ≤ ({formula.text})·OPT {premises}."
    if refutation:
        where = {family.name: refutation.value}
        return _refuted(statement, refutation.replay, formula.at(refutation.value), where)
    proved = _merged(piece.interval for piece in covering.proved)
    if covering.reason:
        return ProofAttempt("unknown", statement, proved, reason=covering.reason)
    document = certificate(family, formula, interval, premises, covering)
    return ProofAttempt("proved", statement, proved, _write=lambda p: write_json(Path(p), document))


def _at_one_value(
    policy: SealedPolicy, formula: Formula, premises: Premises, seconds: Number | None
) -> ProofAttempt:
    if (bound := formula.at(Fraction(0))) is None:
        raise InputError(f"the bound {formula.text} divides by 0")
    title = policy.in_a_theorem
    try:
        result = ratio_under(premises, policy, time_limit=seconds)
    except LimitReached as limit:
        statement = f"{title} has horizon cost ≤ ({bound})·OPT {premises}."
        return ProofAttempt("unknown", statement, reason=str(limit))
    upper = result.strict_ratio
    if isinstance(result, Bracket):
        upper = result.upper if result.additive == 0 else None
    cost = "expected horizon cost" if result.randomized else "horizon cost"
    adversary = ", against an oblivious adversary" if result.randomized else ""
    statement = f"{title} has {cost} ≤ ({bound})·OPT {premises}{adversary}."
    if isinstance(upper, Fraction) and upper <= bound:
        return ProofAttempt("proved", statement, _write=result.write_certificate)
    replay = instance_above(result, bound)
    for few in (2, 3) if premises.servers is None else ():
        replay = replay or counterexample(policy, bound, premises._replace(servers=few))
    if replay:
        return _refuted(statement, replay, bound, {})
    reason = f"the strict ratio is {upper}, but no instance in reach exceeds the bound"
    if isinstance(result, Bracket):
        reason = f"the long-run ratio is at least {result.lower}, and no upper bound was found"
        if result.additive is not None:
            reason = f"only cost ≤ {result.upper}·OPT + {result.additive} could be proved"
    return ProofAttempt("unknown", statement, reason=reason)


def _refuted(
    statement: str, replay: Replay, bound: Fraction | None, where: dict[str, Fraction]
) -> ProofAttempt:
    at = "".join(f"at {name} = {value}, " for name, value in where.items())
    reason = (
        f"{at}an instance of {len(replay.instance.requests) - 1:,} requests costs {replay.cost}, "
        f"which is above {bound} times its optimum of {replay.optimum}"
    )
    return ProofAttempt("refuted", statement, (), where, replay, reason)


def _merged(intervals: Iterable[Interval]) -> tuple[ProvedRange, ...]:
    ranges: list[ProvedRange] = []
    for interval in sorted(intervals):
        new = ProvedRange(*interval, interval.is_point, interval.is_point)
        if ranges and ranges[-1].high == new.low and (ranges[-1].includes_high or new.includes_low):
            ranges[-1] = ranges[-1]._replace(high=new.high, includes_high=new.includes_high)
        else:
            ranges.append(new)
    return tuple(ranges)
