"""What the Python code does on seeded instances, as tests for Coq to evaluate on Spec.v."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import lcm
from random import Random
from typing import NamedTuple

import adversary
from replication import (
    Adaptive,
    Anchored,
    Arrival,
    Balanced,
    InputError,
    Instance,
    Predictive,
    System,
    Wang,
    Wary,
    mispredictions,
    optimal_schedule,
    optimum,
    simulate,
    validate,
)
from replication.engine import Engine
from replication.model import Request
from replication.policies.balanced import ALARMED_DURATION, JUST_ABOVE
from replication.schedule import Copy, Schedule, Transfer
from replication.simulation import Run

_STEPS = (0, 0, 1, 1, 1, 2, 2, 3, 4, 4, 5, 8, 9)
"""Between requests, in quarters of λ. Every α is in quarters too, so ties are the rule."""
_WANG_FUEL = 20
_BALANCED_STEPS = (
    *(Fraction(eighths, 8) for eighths in (0, 0, 0, 1, 1, 2, 3, 4, 5, 8, 8, 9)),
    ALARMED_DURATION,
    1 - ALARMED_DURATION,
    1 / JUST_ABOVE,
)
"""In λ. The last three make requests meet the timers of `balanced`."""


class Case(NamedTuple):
    """One point on which the specification must agree with the code."""

    subject: str
    test: str
    """A Coq term that must evaluate to true."""


def all_cases(instances: int) -> Iterator[Case]:
    """Yield the cases for so many seeded instances, and then those for the tight families."""
    random = Random(0)
    for _ in range(instances):
        instance, alpha = _random_instance(random), Fraction(random.randint(0, 4), 4)
        yield _algorithm_1(instance, alpha)
        yield _adapted(instance, alpha, Fraction(random.choice([0, 1, 2, 4, 8]), 4))
        yield _wary(instance, alpha)
        yield _anchored(instance, linger=alpha)
        yield _anchored(instance.with_predictions(instance.truth), linger=alpha)
        yield _wang(instance)
        yield _predictions(instance, alpha)
        yield from _schedules(instance, alpha, random)
    for _ in range(instances // 2):
        yield from _balanced(random)
    yield from _families()


def _random_instance(random: Random) -> Instance:
    transfer, servers = Fraction(random.choice([2, 3, 4]), 2), random.randint(1, 6)
    rows = [(Fraction(0), 0, random.random() < 0.5)]
    for _ in range(random.randint(0, 14)):
        time = rows[-1][0] + transfer * random.choice(_STEPS) / 4
        rows.append((time, random.randrange(servers), random.random() < 0.5))
    return Instance.of(rows, transfer_cost=transfer)


def _term(value: Fraction | int | None) -> str:
    assert value is not None
    if isinstance(value, bool):
        return str(value).lower()
    return f"({value.numerator}#{value.denominator})"


def _terms(*values: Fraction | int) -> str:
    return " ".join(map(_term, values))


def _requests(requests: Iterable[Request]) -> str:
    return f"[{'; '.join(f'Req {_term(r.time)} {r.server} {_term(r.within)}' for r in requests)}]"


def _equal(values: Mapping[str, Fraction | int | None]) -> str:
    return " && ".join(f"Qeq_bool ({name}) {_term(value)}" for name, value in values.items())


def _algorithm_1(instance: Instance, alpha: Fraction) -> Case:
    first, *later = instance.requests
    setting = f"{_terms(instance.transfer_cost, alpha)} {_term(first.within)} {_requests(later)}"
    test = _same_run(instance, alpha, simulate(Predictive(alpha), instance), _requests(later))
    return Case("Algorithm 1", f"let m := algorithm_1 {setting} in {test}")


def _wary(instance: Instance, alpha: Fraction) -> Case:
    first, *later = instance.requests
    transfer, said = _term(instance.transfer_cost), _term(first.within)
    told = f"(by_rule (wary_rule {transfer}) [r0 {said}] rs)"
    test = _same_run(instance, alpha, simulate(Wary(alpha), instance), told)
    machine = f"wary {transfer} {_term(alpha)} {said} rs"
    return Case("wary", f"let rs := {_requests(later)} in let m := {machine} in {test}")


def _same_run(instance: Instance, alpha: Fraction, run: Run, told: str) -> str:
    """The machine `m` has the run's costs, and the requests `told` give the run's very copies."""
    setting = f"{_terms(instance.transfer_cost, alpha)} false {_term(instance.requests[0].within)}"
    copies = f"same_schedule (schedule_1 {setting} {told}) ({_plan(_stays(run.schedule))})"
    return f"{_equal({'paid m': run.cost, 'allocated m': run.allocated_cost})} && {copies}"


def _adapted(instance: Instance, alpha: Fraction, beta: Fraction) -> Case:
    monitors = []

    @dataclass(frozen=True)
    class Watched(Adaptive):
        def duration(self, system: System, request: Arrival) -> Fraction:
            length = super().duration(system, request)
            monitors.append(system.shared)
            return length

    run = simulate(Watched(alpha, beta), instance)
    setting = f"{_terms(instance.transfer_cost, alpha, beta)} {_requests(instance.requests[1:])}"
    costs = {
        "paid (inner a)": run.cost,
        "allocated (inner a)": run.allocated_cost,
        "onlineU a": monitors[-1].online_upper,
        "optL a": monitors[-1].optimum_lower,
    }
    return Case("the adapted algorithm", f"let a := adapted {setting} in {_equal(costs)}")


def _anchored(instance: Instance, linger: Fraction) -> Case:
    """The whole state is the engine's at the end: cost, holders, timers in order, and memory."""
    engine = Engine(Anchored(linger), instance.transfer_cost, instance.rates)
    for request in instance.requests:
        engine.request(request.time, request.server, bool(request.within))
    end, (first, *later) = engine.snapshot(), instance.requests
    alarms = "; ".join(
        f"Alarm {server} {_term(time)} {(end.state[server] or 'unmarked').upper()}"
        for server, time in end.timers
    )
    holders = f"[{'; '.join(map(str, end.holders))}]%nat"
    state = f"System {_term(end.now)} {holders} [{alarms}] {_terms(bool(end.shared), end.cost)}"
    setting = f"{_terms(instance.transfer_cost, linger)} {_term(first.within)} {_requests(later)}"
    return Case("anchored", f"same_system (anchored {setting}) ({state})")


def _balanced(random: Random) -> Iterator[Case]:
    """The very copies, under correct predictions, under one wrong one, and under random ones."""
    # Whole times keep Coq's fractions short, since it does not reduce them.
    transfer = lcm(*(step.denominator for step in _BALANCED_STEPS))
    rows, servers = [(Fraction(0), 0)], random.randint(1, 6)
    for _ in range(random.randint(0, 12)):
        time = rows[-1][0] + transfer * random.choice(_BALANCED_STEPS)
        rows.append((time, random.randrange(servers)))
    right = Instance.of(rows, transfer_cost=transfer, rates=dict.fromkeys(range(servers), 1))
    wrong = random.randrange(len(rows))
    for said in (
        right.truth,
        [within != (index == wrong) for index, within in enumerate(right.truth)],
        [random.random() < 0.5 for _ in rows],
    ):
        instance = right.with_predictions(said)
        first, *later = instance.requests
        plan = _plan(_stays(simulate(Balanced(), instance).schedule))
        setting = f"{_term(transfer)} {_term(first.within)} {_requests(later)}"
        yield Case("balanced", f"same_schedule (balanced {setting}) ({plan})")


def _wang(instance: Instance) -> Case:
    setting = f"{_term(instance.transfer_cost)} {_WANG_FUEL} {_requests(instance.requests[1:])}"
    cost = _term(simulate(Wang(), instance).cost)
    return Case("Wang et al.", f"same_cost (wang_cost {setting}) {cost}")


def _predictions(instance: Instance, alpha: Fraction) -> Case:
    transfer, wrong = _term(instance.transfer_cost), mispredictions(instance, alpha)
    judged = set(instance.previous)
    counts = {
        f"count (in_M2 {transfer} {_term(alpha)}) rs": len(wrong.too_short),
        f"count (in_M3 {transfer}) rs": len(wrong.too_long),
        f"count (in_M3_as_stated {transfer}) rs": len(judged.intersection(wrong.too_long)),
    }
    right = _requests(instance.with_predictions(instance.truth).requests)
    gaps_right = [
        instance.truth[index] if index in judged else request.within
        for index, request in enumerate(instance.requests)
    ]
    baseline = _requests(instance.with_predictions(gaps_right).requests)
    return Case(
        "the predictions",
        f"let rs := {_requests(instance.requests)} in let right := {right} in "
        f"same_requests (gaps_corrected {transfer} rs) {baseline} && "
        f"same_requests (corrected {transfer} rs) right && is_correct {transfer} right && "
        f"eqb (is_correct {transfer} rs) {_term(instance.predicted_correctly)} && "
        + _equal(counts),
    )


def _schedules(instance: Instance, alpha: Fraction, random: Random) -> Iterator[Case]:
    """The optimum's schedule, the engine's, and one of them with a copy changed."""
    best = _stays(optimal_schedule(instance))
    run = simulate(Predictive(alpha), instance)
    yield _schedule(instance, best, optimum(instance))
    yield _schedule(instance, _stays(run.schedule), run.cost)
    changed = _changed(instance, random.choice([best, _stays(run.schedule)]), random)
    try:
        cost = validate(instance, _with_transfers(changed))
    except InputError:
        cost = None
    yield _schedule(instance, changed, cost)


def _schedule(instance: Instance, stays: list[Copy], cost: Fraction | None) -> Case:
    """`cost` is None if the schedule is not feasible."""
    feasible = f"is_feasible {_requests(instance.requests[1:])} s"
    costs = {f"schedule_cost {_term(instance.transfer_cost)} s": cost}
    test = f"negb ({feasible})" if cost is None else f"{feasible} && {_equal(costs)}"
    return Case("the schedules", f"let s := {_plan(stays)} in {test}")


def _plan(stays: list[Copy]) -> str:
    fetched = "; ".join(f"Copy {c.server} {_terms(c.start, c.end)}" for c in stays[1:])
    return f"Schedule {_term(stays[0].end)} [{fetched}]"


def _stays(schedule: Schedule) -> list[Copy]:
    """As Spec.v has it: the initial copy, and then one copy for each transfer."""
    stays = [Copy(0, Fraction(0), Fraction(0))]
    stays += [Copy(target, time, time) for time, _, target in sorted(schedule.transfers)]
    for piece in schedule.copies:
        begun = (c.server == piece.server and c.start <= piece.start for c in stays)
        latest = max(index for index, matches in enumerate(begun) if matches)
        stays[latest] = stays[latest]._replace(end=max(stays[latest].end, piece.end))
    return stays


def _changed(instance: Instance, stays: list[Copy], random: Random) -> list[Copy]:
    index, horizon = random.randrange(len(stays)), instance.requests[-1].time
    server, start, end, _ = stays[index]
    shift = instance.transfer_cost * random.choice([-2, -1, 1, 2]) / 4
    options = [Copy(server, start, min(max(end + shift, start), horizon))]
    if index:
        options.append(Copy(server, min(max(start + shift, Fraction(0)), end), end))
        options.append(Copy(random.randrange(len(instance.rates)), start, end))
    return [*stays[:index], random.choice(options), *stays[index + 1 :]]


def _with_transfers(stays: list[Copy]) -> Schedule:
    """Each fetched copy comes from one that was there just before, if there is any."""

    def source(time: Fraction) -> int:
        return next((c.server for c in stays if c.start < time <= c.end), 0)

    return Schedule(
        tuple(copy for copy in stays if copy.start < copy.end),
        tuple(Transfer(copy.start, source(copy.start), copy.server) for copy in stays[1:]),
    )


def _families() -> Iterator[Case]:
    for size, alpha, transfer in product(
        (1, 2, 5), (Fraction(1, 4), Fraction(1)), (Fraction(1), Fraction(3, 2))
    ):
        epsilon = transfer / (size + 3)
        members = {
            f"robustness_family {_terms(transfer, alpha, epsilon)} {size}": (
                adversary.tight_robustness(
                    size, alpha=alpha, epsilon=epsilon, transfer_cost=transfer
                )
            ),
            f"consistency_family {_terms(transfer, epsilon)} {size}": adversary.tight_consistency(
                3 * size, alpha=alpha, epsilon=epsilon, transfer_cost=transfer
            ),
            f"wang_family {_terms(transfer, epsilon)} {size}": adversary.wang_counterexample(
                size + 1, epsilon=epsilon, transfer_cost=transfer
            ),
        }
        for name, member in members.items():
            yield Case(
                "the families", f"same_requests (r0 false :: {name}) {_requests(member.requests)}"
            )
