"""`prove`: a theorem about a policy, a counterexample, or the part that could be proved."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from adversary.models.real_time.formula import Formula
from adversary.models.real_time.potential import GAP, NO_RANGE, PROVED_IN_COQ, Premises, range_text
from adversary.proving.attempt import ARGUED, NOT_YET_IN_COQ, FilePath, ProvedRange, merged, refuted
from adversary.proving.attempt import ProofAttempt as ProofAttempt
from adversary.proving.certificate import certificate
from adversary.proving.covering import Covering, Refuted
from adversary.proving.finding import models_for
from adversary.proving.for_coq import CoqRequest
from adversary.proving.refuting import counterexample, instance_above, ratio_under
from adversary.ratios.any_servers.bracket import Bracket
from adversary.ratios.competitive import Ratio
from adversary.tables.affine import Interval
from adversary.tables.one_policy import MAX_TICKS, as_local_rule
from adversary.tables.parametric import OneParameterFamily
from adversary.tables.table import MAX_SERVERS
from replication.errors import TIME_LIMIT, InputError, LimitReached
from replication.exact import Number, exact, one_of, positive, whole
from replication.files.writing import write_json
from replication.loading.classes import load_policy, policy_class
from replication.policy import Policy, as_policy
from replication.runtime.deadline import OutOfTime, until
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import seal

DEFAULT_SECONDS = 600
_LONGEST = Fraction(10**6)  # seconds
_ONLY_BY_RATIO = (
    "the bound was proved by `ratio`; Coq has only the gap and cover models, which need a "
    "deterministic local rule and a bound that they can prove for any number of servers"
)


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
    coq: bool = False,
    export: FilePath | None = None,
) -> ProofAttempt:
    """Prove or refute cost ≤ bound·OPT, with no additive constant and with rates of 1.

    `over` gives one parameter its range, and the bound is then a formula in that parameter. For
    this, `policy` is a class or a name, and `parameters` holds its other arguments. Without
    `over`, the policy may be any that `ratio` takes. The verdict is `unknown` after `time_limit`
    seconds, which with `over` are 600 by default.

    With `coq`, Coq's kernel checks a proved bound. `export` names a folder for its Coq files and
    its theorem in LaTeX. If either cannot be done, the result is false and has the `reason`.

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
    request = CoqRequest(coq, None if export is None else Path(export))
    request.prepare()
    deadline = time.monotonic() + float(seconds or DEFAULT_SECONDS)
    if over is None:
        formula = Formula(str(bound), None)
        made = load_policy(policy, fixed) if isinstance(policy, str | type) else as_policy(policy)
        return _at_one_value(seal(made), formula, premises, request, deadline, bool(seconds))
    name, interval = _range(over)
    formula = Formula(str(bound), name)
    assert isinstance(policy, str | type)
    kind = policy_class(policy) if isinstance(policy, str) else policy
    family = OneParameterFamily(kind, name, fixed, premises.transfer_cost)
    return _for_every_value(family, formula, interval, premises, request, deadline)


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
    request: CoqRequest,
    deadline: float,
) -> ProofAttempt:
    covering = Covering(family, formula, premises, deadline)
    refutation = None
    try:
        covering.run(
            interval, models_for(premises, for_coq=request.is_made), for_coq=request.is_made
        )
    except Refuted as found:
        refutation = found
    values = range_text(family.name, interval, sorted(set(covering.undefined)))
    title = family.description.in_a_theorem(family.constants)
    statement = f"For {values}, {title} has horizon cost ≤ ({formula.text})·OPT {premises}."
    if refutation:
        where = {family.name: refutation.value}
        return refuted(statement, refutation.replay, formula.at(refutation.value), where)
    proved = merged(piece.interval for piece in covering.proved)
    if covering.reason:
        return ProofAttempt("unknown", statement, proved, reason=covering.reason)
    recorded = family.description.in_a_certificate(family.constants)
    widest = max(sorted(covering.tables), key=lambda each: each.high - each.low)
    recorded["parameters"][family.name] = str(widest.middle)  # so that `check` can create it
    document = certificate(recorded, formula, interval, premises, covering)
    return request.met(_certified(statement, proved, covering, document), document)


def _certified(
    statement: str, proved: tuple[ProvedRange, ...], covering: Covering, document: dict[str, Any]
) -> ProofAttempt:
    models = {each.model for potentials in covering.proved.values() for each in potentials}
    return ProofAttempt(
        "proved",
        statement,
        proved,
        on_paper=NOT_YET_IN_COQ if models <= set(PROVED_IN_COQ) else ARGUED,
        _write=lambda path: write_json(Path(path), document),
    )


def _at_one_value(
    policy: SealedPolicy,
    formula: Formula,
    premises: Premises,
    request: CoqRequest,
    deadline: float,
    is_timed: bool,
) -> ProofAttempt:
    """Try the models that Coq knows, or without Coq only the quick one, and then `ratio`.

    Where ticks are too fine for `ratio`, all the models are tried.
    """
    if (bound := formula.at(NO_RANGE.low)) is None:
        raise InputError(f"the bound {formula.text} divides by 0")
    statement = f"{policy.in_a_theorem} has horizon cost ≤ ({bound})·OPT {premises}."
    try:
        with until(deadline if is_timed else math.inf):
            rule = as_local_rule(policy, premises.transfer_cost)
    except OutOfTime:
        return ProofAttempt("unknown", statement, reason=TIME_LIMIT)
    if rule:
        covering = Covering(rule, formula, premises, deadline)
        models: Sequence[str] = PROVED_IN_COQ if request.is_made else [GAP]
        if rule.ticks > MAX_TICKS:
            models = models_for(premises, for_coq=request.is_made)
        try:
            covering.run(NO_RANGE, models, for_coq=request.is_made)
        except Refuted as found:
            return refuted(statement, found.replay, bound, {})
        if not covering.reason:
            document = certificate(policy.in_a_certificate, formula, NO_RANGE, premises, covering)
            return request.met(_certified(statement, (), covering, document), document)
    seconds = Fraction(deadline - time.monotonic()) if is_timed else None
    try:
        if seconds is not None and seconds <= 0:
            raise LimitReached(TIME_LIMIT)
        result = ratio_under(premises, policy, time_limit=seconds)
    except LimitReached as limit:
        return ProofAttempt("unknown", statement, reason=str(limit))
    attempt = _judged(result, policy, bound, premises)
    return replace(attempt, reason=_ONLY_BY_RATIO) if attempt and request.is_made else attempt


def _judged(
    result: Ratio | Bracket, policy: SealedPolicy, bound: Fraction, premises: Premises
) -> ProofAttempt:
    upper = result.strict_ratio
    if isinstance(result, Bracket):
        upper = result.upper if result.additive == 0 else None
    cost = "expected horizon cost" if result.randomized else "horizon cost"
    adversary = ", against an oblivious adversary" if result.randomized else ""
    statement = f"{policy.in_a_theorem} has {cost} ≤ ({bound})·OPT {premises}{adversary}."
    if isinstance(upper, Fraction) and upper <= bound:
        return ProofAttempt("proved", statement, on_paper=ARGUED, _write=result.write_certificate)
    replay = instance_above(result, bound)
    for few in (2, 3) if premises.servers is None else ():
        replay = replay or counterexample(policy, bound, premises._replace(servers=few))
    if replay:
        return refuted(statement, replay, bound, {})
    reason = f"the strict ratio is {upper}, but no instance in reach exceeds the bound"
    if isinstance(result, Bracket):
        reason = f"the long-run ratio is at least {result.lower}, and no upper bound was found"
        if result.additive is not None:
            reason = f"only cost ≤ {result.upper}·OPT + {result.additive} could be proved"
    return ProofAttempt("unknown", statement, reason=reason)
