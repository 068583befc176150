"""One run in full: its costs, the bound that applies, and the paper's view of it."""

from collections import Counter
from fractions import Fraction
from typing import Any

from replication.analysis.allocation import allocate, mispredictions
from replication.analysis.bounds import applicable_bound
from replication.analysis.expectation import SAMPLES, expected_cost
from replication.analysis.inequalities import slacks
from replication.analysis.partitions import partitions
from replication.errors import InputError
from replication.exact import quotient
from replication.loading.classes import policy_title
from replication.offline import optimal_schedule, optimum_lower_bound
from replication.policies import Conventional, Predictive
from replication.policy import Policy
from replication.schedule import Schedule
from replication.sealing.sealed import SealedPolicy
from replication.simulation import Run

Facts = dict[str, Any]


def describe_run(
    policy: Policy, run: Run, *, explain: bool = False, schedule: bool = False, seed: int = 0
) -> Facts:
    """What `replicheck run --json` prints, with exact numbers. `seed` is that of the run."""
    instance = run.instance
    facts: Facts = {
        "policy": policy_title(policy),
        "requests": len(instance.requests) - 1,
        "servers": len(instance.rates),
        "lambda": instance.transfer_cost,
        "predictions_correct": instance.predicted_correctly,
        "cost": run.cost,
        **({} if run.allocated_cost is None else {"allocated_cost": run.allocated_cost}),
        "optimum": run.optimum,
        "ratio": run.ratio,
        **(
            _expected(policy, run, seed)
            if run.draws or (isinstance(policy, SealedPolicy) and policy.may_draw)
            else {}
        ),
        "transfers": run.transfers,
    }
    if run.allocated_cost is not None and instance.has_unit_rates:
        facts |= _against_the_paper(policy, run, run.allocated_cost)
    facts.setdefault("bound", None)
    if explain:
        facts["partitions"] = _explained(policy, run)
    if schedule:
        facts["schedule"] = _listed(run, run.schedule)
        facts["optimal_schedule"] = _listed(run, optimal_schedule(instance))
        if "types" in facts:
            facts["allocation"] = [{"request": i, **s._asdict()} for i, s in allocate(run).items()]
    return facts


def _expected(policy: Policy, run: Run, seed: int) -> Facts:
    expected = expected_cost(policy, run.instance, seed=seed)
    ratio = quotient(expected.cost, run.optimum)
    return {
        "seed": seed,
        "expected_cost": expected.cost,
        "expected_ratio": "unbounded" if ratio is None else ratio,
        "expectation": f"the mean of {SAMPLES} runs" if expected.interval else "exact",
        **({"expected_cost_interval": expected.interval} if expected.interval else {}),
    }


def _against_the_paper(policy: Policy, run: Run, allocated_cost: Fraction) -> Facts:
    types = Counter(share.type for share in allocate(run).values())
    facts: Facts = {
        "types": {kind: types[kind] for kind in (1, 2, 3, 4)},
        "optimum_lower_bound": optimum_lower_bound(run.instance),
    }
    if type(policy) is Predictive:
        wrong = mispredictions(run.instance, policy.alpha)
        sets = {"M1": wrong.harmless, "M2": wrong.too_short, "M3": wrong.too_long}
        facts["mispredictions"] = {name: len(members) for name, members in sets.items()}
        increase = wrong.ratio_increase
        facts["ratio_increase_bound"] = "unbounded" if increase is None else increase
    if bound := applicable_bound(policy, correct=run.instance.predicted_correctly):
        facts |= {"bound": bound.ratio, "bound_claim": bound.claim}
        facts["bound_holds"] = allocated_cost <= bound.ratio * run.optimum
    return facts


def _listed(run: Run, schedule: Schedule) -> dict[str, list[Facts]]:
    label = run.instance.labels
    return {
        "copies": [copy._asdict() | {"server": label[copy.server]} for copy in schedule.copies],
        "transfers": [
            {"time": time, "source": label[source], "target": label[target]}
            for time, source, target in schedule.transfers
        ],
    }


def _explained(policy: Policy, run: Run) -> list[Facts]:
    if type(policy) not in (Predictive, Conventional) or not run.instance.has_unit_rates:
        raise InputError(
            "--explain follows the analysis of predictive or conventional, at rates of 1"
        )
    alpha, correct = getattr(policy, "alpha", Fraction(1)), run.instance.predicted_correctly
    return [
        {
            "d": part.start,
            "e": part.end,
            "case": part.case,
            "Q": [[span.first, span.last] for span in part.cover],
            "X": [[span.first, span.last] for span in part.special_cover],
            "R_Q": sorted(part.sentinels),
            "R_L": sorted(part.local),
            "R_T": sorted(part.transferred),
            "R_X": sorted(part.special_sentinels),
            **{f"R{kind}": sorted(part.of_type(kind)) for kind in (1, 2, 3, 4)},
            "Online(d,e)": part.online,
            "OPT(d,e)": part.offline,
            "inequalities": list(slacks(part, alpha, correct=correct)),
        }
        for part in partitions(run)
    ]
