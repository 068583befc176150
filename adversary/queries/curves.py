"""Consistency against robustness for several policies and settings, and their Pareto front."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from adversary.queries.formulas import formula
from adversary.queries.measuring import MEASURES, Measurement, Network, measure_all
from adversary.ratios.asking import ANY, Servers
from adversary.ratios.competitive import Value
from adversary.tables.table import MAX_SERVERS
from replication.errors import InputError, LimitReached, Unsealable, UnsupportedPolicy
from replication.exact import Number, exact, positive, whole
from replication.files.writing import html_table
from replication.loading.classes import describe_policy, description_of
from replication.loading.grid import (
    Numbers,
    PolicyFamily,
    PolicySource,
    Variant,
    policy_families,
    read_axes,
    read_numbers,
    require_takers,
    setting_text,
)
from replication.policy import Policy, as_policy
from replication.sealing.running import Runnable
from replication.sealing.sealed import SealedPolicy
from replication.sealing.verdicts import checked_set_up

DECIDED, UNDECIDED, REFUSED = "decided", "undecided", "refused"


@dataclass(frozen=True, repr=False)
class TradeoffPoint:
    """A policy at one setting. Its ratios are strict, as in the paper, or None if not known.

    `parameter` is the value that was varied, if there is just one. The long-run ratios allow an
    additive constant.
    """

    parameter: Fraction | None
    consistency: Value | None
    robustness: Value | None
    long_run_consistency: Value | None
    long_run_robustness: Value | None
    policy: str
    parameters: dict[str, Fraction]
    label: str
    """The parameters that were varied, as text."""
    status: str
    """One of `decided`, `undecided` and `refused`."""
    note: str | None
    """Why it is not decided."""
    pareto: bool = False
    """Whether it is decided, and no other point is as good in both ratios and better in one."""

    def __repr__(self) -> str:
        ratios = f"consistency {self.consistency}, robustness {self.robustness}"
        about = f"{self.policy}({setting_text(self.parameters)})"
        return f"<{about}: {ratios if self.status == DECIDED else self.status}>"


class Conjecture(NamedTuple):
    """A formula in one parameter that all of a policy's points fit, with the others held fixed."""

    key: str
    """Its key in `Curve.conjectures`."""
    measure: str
    formula: str
    source: PolicySource
    held: Mapping[str, Fraction]
    parameter: str
    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class Curve:
    """What `tradeoff` found.

    `conjectures` has formulas that the points fit; nothing is known of the values between them.
    Its keys are `consistency` and `robustness`, or, if there is more than one curve, such as
    `robustness of wary`.
    """

    points: list[TradeoffPoint]
    conjectures: dict[str, str]
    best: TradeoffPoint | None
    """The decided point of least consistency among those within the given robustness."""
    servers: Servers
    guesses: list[Conjecture]

    def _repr_html_(self) -> str:
        columns = ("policy", "label", "consistency", "robustness", "pareto", "note")
        rows = ([getattr(point, column) for column in columns] for point in self.points)
        return html_table(columns, rows)


def tradeoff(
    make: Callable[[Fraction], Policy] | PolicySource | Iterable[PolicySource],
    values: Iterable[Number] | None = None,
    *,
    servers: Servers | None = None,
    name: str = "x",
    vary: Mapping[str, Numbers] | None = None,
    parameters: Mapping[str, Number] | None = None,
    rates: Numbers | None = None,
    robustness: Number | None = None,
    time_limit: Number | None = None,
    max_states: int | None = None,
    jobs: int | None = None,
) -> Curve:
    """Find the exact consistency and robustness of several policies at several settings.

    `make` is a policy or a list of them: each a class, a name as `--policy` takes it, or an
    instance. Each parameter in `vary` and `parameters` applies to the policies that have it.
    There are 2 `servers`, or as many as `rates`. `time_limit` is for each ratio, in seconds.

    >>> tradeoff(["predictive", "wary"], vary={"alpha": [0, "1/2"]}, robustness=3).best
    <wary(alpha=0): consistency 5/3, robustness 3>

    With `values`, the policies are `make(value)`, and formulas call that value `name`.
    """
    network = _network(servers, rates, max_states)
    limit = None if robustness is None else positive(robustness, "robustness")
    seconds = math.inf if time_limit is None else float(positive(time_limit, "time limit"))
    workers = None if jobs is None else whole(jobs, "jobs", 1, 10**4)
    if values is None:
        variants = _on_a_grid(make, parameters or {}, vary)
    elif vary or parameters or not callable(make):
        raise InputError(
            "`values` go with a function of one value; for several policies use `vary`"
        )
    else:
        variants = _made_by(make, values, name)

    variants = _sealed(variants)
    policies = [variant.policy for variant in variants if variant.policy is not None]
    measured = iter(measure_all(policies, network, jobs=workers, seconds_each=seconds))
    points = [_point(each, {} if each.policy is None else next(measured)) for each in variants]
    if points and all(point.status == REFUSED for point in points):
        raise variants[0].refusal or UnsupportedPolicy(points[0].note)
    if values is not None and points and all(point.status != DECIDED for point in points):
        raise LimitReached(points[0].note)

    points = _with_pareto_front(points)
    guesses = list(_conjectures(variants, points))
    decided = [point for point in points if point.status == DECIDED]
    within = [point for point in decided if limit is not None and _ratios(point)[1] <= limit]
    best = min(within, key=_ratios, default=None)
    return Curve(points, {g.key: g.formula for g in guesses}, best, network.servers, guesses)


def _network(servers: Servers | None, rates: Numbers | None, max_states: int | None) -> Network:
    max_states = None if max_states is None else whole(max_states, "max_states", 1, 10**9)
    if servers == ANY:
        if rates is not None:
            raise InputError("rates go with a number of servers; for any number, all rates are 1")
        return Network(ANY, None, max_states)
    prices = None if rates is None else [positive(r, "rate") for r in read_numbers(rates, "rates")]
    if servers is None:
        servers = len(prices) if prices else 2
    count = whole(servers, "servers", 1, MAX_SERVERS)
    if prices and len(prices) != count:
        raise InputError(f"there are {len(prices)} rates for {count} servers")
    return Network(count, prices, max_states)


def _on_a_grid(
    given: Any, parameters: Mapping[str, Number], vary: Mapping[str, Numbers] | None
) -> list[Variant]:
    families, axes = policy_families(given), read_axes(vary)
    if not families:
        raise InputError("there is no policy to compare")
    fixed = {key: exact(value, key) for key, value in parameters.items()}
    require_takers(families, fixed=fixed, varied=axes)
    for key in fixed.keys() & axes.keys():
        raise InputError(f"{key} is both given the value {fixed[key]} and varied; leave out one")
    return [variant for family in families for variant in family.variants(fixed, axes)]


def _made_by(make: Callable[..., Policy], values: Iterable[Number], name: str) -> list[Variant]:
    policies = ((value, as_policy(make(value))) for value in map(exact, values))
    made = [(value, policy, Runnable.of(policy)) for value, policy in policies]
    if not made:
        return []
    first = made[0][1]
    names = dict.fromkeys(describe_policy(policy)["name"] for _, policy, _ in made)
    family = PolicyFamily(" or ".join(names), first, type(first))
    return [Variant(family, {}, {name: value}, policy, runs) for value, policy, runs in made]


def _sealed(variants: Sequence[Variant]) -> list[Variant]:
    """Put each policy's program in its place, or else the reason why it gets no verdict."""
    result = list(variants)
    by_class: dict[type, dict[int, tuple[Policy, SealedPolicy]]] = defaultdict(dict)
    for place, variant in enumerate(variants):
        program = variant.runnable.sealed if variant.runnable else None
        if isinstance(program, Unsealable):
            result[place] = variant._replace(policy=None, refusal=program)
        elif isinstance(program, SealedPolicy) and variant.policy is not None:
            by_class[type(variant.policy)][place] = variant.policy, program
    for members in by_class.values():
        try:
            checked = checked_set_up(list(members.values()))
        except Unsealable as refusal:
            for place in members:
                result[place] = variants[place]._replace(policy=None, refusal=refusal)
        else:
            for place, program in zip(members, checked, strict=True):
                result[place] = variants[place]._replace(policy=program)
    return result


def _point(variant: Variant, measured: Mapping[str, Measurement]) -> TradeoffPoint:
    rejected = Measurement(note=str(variant.refusal), refused=True)
    correct, wrong = both = [measured.get(measure, rejected) for measure in MEASURES]
    [only] = variant.varied.values() if len(variant.varied) == 1 else [None]
    stated = {} if variant.policy is None else describe_policy(variant.policy)["parameters"]
    parameters = {key: Fraction(value) for key, value in stated.items()}
    if not isinstance(variant.family.source, Policy):
        parameters |= {**variant.fixed, **variant.varied}
    notes = [each.note for each in both]
    if variant.policy is not None and not description_of(variant.policy).is_as_built:
        notes.append("it has changed since it was built")
    status = UNDECIDED if any(each.strict is None for each in both) else DECIDED
    return TradeoffPoint(
        only,
        *(correct.strict, wrong.strict, correct.long_run, wrong.long_run),
        policy=variant.family.name,
        parameters=parameters,
        label=setting_text(variant.varied),
        status=REFUSED if any(each.refused for each in both) else status,
        note="; ".join(dict.fromkeys(filter(None, notes))) or None,
    )


def _ratios(point: TradeoffPoint) -> tuple[Fraction | float, Fraction | float]:
    """A decided point's consistency and robustness, as numbers that can be compared."""
    consistency, robustness = (
        value if isinstance(value, Fraction) else math.inf
        for value in (point.consistency, point.robustness)
    )
    return consistency, robustness


def _with_pareto_front(points: Sequence[TradeoffPoint]) -> list[TradeoffPoint]:
    """In order of consistency, each pair on the front is more robust than all before it."""
    front: list[tuple[Fraction | float, Fraction | float]] = []
    for pair in sorted({_ratios(point) for point in points if point.status == DECIDED}):
        if not front or pair[1] < front[-1][1]:
            front.append(pair)
    return [replace(p, pareto=p.status == DECIDED and _ratios(p) in front) for p in points]


def _conjectures(
    variants: Sequence[Variant], points: Sequence[TradeoffPoint]
) -> Iterator[Conjecture]:
    """A curve is a line of a policy's grid: one parameter runs, and the others are held."""
    curves: dict[tuple[str, str, str], list[tuple[Variant, TradeoffPoint]]] = defaultdict(list)
    for variant, point in zip(variants, points, strict=True):
        for name in variant.varied:
            others = {key: value for key, value in variant.varied.items() if key != name}
            curves[point.policy, name, setting_text(others)].append((variant, point))
    is_alone = len(curves) == 1 and len({point.policy for point in points}) == 1
    for (policy, name, others_text), members in curves.items():
        first = members[0][0]
        held = {key: value for key, value in {**first.fixed, **first.varied}.items() if key != name}
        about = f"{policy}({others_text})" if others_text else policy
        for measure in MEASURES:
            known = {
                variant.varied[name]: value
                for variant, point in members
                if (value := getattr(point, measure)) is not None
            }
            if text := formula(known, name):
                key = measure if is_alone else f"{measure} of {about}"
                source = first.family.source
                yield Conjecture(key, measure, text, source, held, name, min(known), max(known))
