"""`replicheck ratio`."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from adversary.cli.shared import certificate_target, cost_facts, rates, scope_facts, servers_or_any
from adversary.ratios.limits import MAX_STATES, PROFILE_SECONDS
from replication.cli import options
from replication.cli.options import Exact, count
from replication.cli.terminal import UNDECIDED, report, say, table
from replication.drawing import draw
from replication.errors import InputError, LimitReached
from replication.events import Predictions
from replication.exact import positive
from replication.files.instances import ENDINGS, instance_rows, write_instance
from replication.loading.classes import load_policy, policy_title
from replication.model import MAX_REQUESTS
from replication.policy import Policy
from replication.sealing.verdicts import seal
from replication.simulation import simulate

if TYPE_CHECKING:
    from adversary.question import Replay

_LEGEND = {
    "consistency": "consistency: the least c with cost ≤ c·OPT when all predictions are correct",
    "robustness": "robustness: the same, whatever is predicted",
    "price": "price: what each wrong prediction adds to the long-run consistency, in λ",
}


@dataclass(frozen=True)
class _Wanted:
    certificate: Path | None
    output: Path | None
    plot: Path | None
    requests: int | None
    epsilon: Fraction | None
    strict: bool


@click.command()
@options.policy(required=True)
@click.option("--servers", type=servers_or_any, help="A number, or any [2, 3 and any].")
@click.option(
    "--predictions",
    type=click.Choice([kind.value for kind in Predictions]),
    help="correct: consistency; any: robustness; counted: the price of a wrong one [all].",
)
@rates
@options.transfer_cost
@certificate_target
@options.target("-o", "--output", endings=ENDINGS, help="Write a worst-case instance")
@options.plot
@click.option(
    "--strict",
    is_flag=True,
    help="Write and draw the worst case of the strict ratio, which allows no additive constant.",
)
@click.option(
    "--requests",
    type=count(1, MAX_REQUESTS),
    help="The worst case's length [enough to come within 1% of the ratio].",
)
@click.option(
    "--epsilon",
    type=Exact(positive),
    help="How far the worst case's times may be off their limits.",
)
@click.option("--symmetry/--no-symmetry", default=True, help="Merge interchangeable servers.")
@click.option(
    "--max-states",
    type=count(1, 10**9),
    help=f"Count ticks, up to so many states [{MAX_STATES:,}, or real time if ticks are too fine].",
)
@click.option(
    "--time-limit",
    type=Exact(options.seconds),
    help=f"In seconds [{PROFILE_SECONDS} for a profile, else none].",
)
@options.as_json
def ratio(
    policy_name: str,
    parameters: dict[str, Any],
    time_limit: float | None,
    as_json: bool,
    **question: Any,
) -> None:
    """Compute a timer policy's exact ratios: all of them, or one with its worst case.

    \b
    Example:
      replicheck ratio --policy predictive --alpha 1/2
      replicheck ratio --policy wang --servers 2 --predictions any --certificate wang.json
    """
    policy = seal(load_policy(policy_name, parameters))
    wanted = _Wanted(**{name: question.pop(name) for name in _Wanted.__annotations__})
    question["transfer_cost"] = question["transfer_cost"] or Fraction(1)
    question["servers"] = question["servers"] or len(question["rates"] or ()) or None
    if not (question["servers"] and question["predictions"]):
        if given := [name for name, value in vars(wanted).items() if value]:
            raise InputError(f"--{given[0]} is for one question; give --servers and --predictions")
        _show_profile(policy, question, time_limit or PROFILE_SECONDS, as_json)
        return
    if wanted.strict and (wanted.requests or question["predictions"] == Predictions.COUNTED):
        raise InputError("--strict goes with neither --requests nor --predictions counted")
    if time_limit:
        facts = _answer_within(time_limit, policy, question, wanted)
    else:
        facts = _answer(policy, question, wanted)
    details = {key: facts.pop(key) for key in ("witness", "strict_witness") if key in facts}
    if not as_json:
        for key, found in details.items():
            reached = (
                found["ratio"] if type(found["ratio"]) is str else f"{float(found['ratio']):.5g}"
            )
            wrong = f", {found['wrong_predictions']} predictions wrong" if "price" in facts else ""
            facts[key.replace("witness", "replayed")] = (
                f"ratio {reached} on {found['requests']} requests{wrong}"
            )
        if "ratio" not in facts and question["servers"] != "any":
            facts["note"] = "--max-states counts ticks, which may give the long-run ratio exactly"
    report(facts, as_json, **details)
    if not {"ratio", "strict_ratio"} & facts.keys():
        raise SystemExit(UNDECIDED)


def _answer(policy: Policy, question: dict[str, Any], wanted: _Wanted) -> dict[str, Any]:
    from adversary.queries import asking
    from adversary.ratios.competitive import Ratio

    result = asking.ratio(policy, **question)
    facts: dict[str, Any] = {"policy": policy_title(policy)}
    found = result.witness(wanted.requests, epsilon=wanted.epsilon)
    if not isinstance(result, Ratio):
        facts |= {"lower": result.lower, "upper": result.upper}
        known = {key: getattr(result, key) for key in ("ratio", "additive", "strict_ratio")}
        facts |= {key: value for key, value in known.items() if value is not None}
    else:
        more = "strict_ratio" if result.price is None else "price"
        facts |= {key: getattr(result, key) for key in ("ratio", "additive", more)}
    facts |= {"scope": scope_facts(question, randomized=result.randomized)}
    facts |= {"states": result.states, **result.family, "witness": _costs(found)}
    is_known = result.strict_ratio is not None
    if (is_known and result.strict_ratio != result.ratio) or (wanted.strict and not is_known):
        strict = result.strict_witness(epsilon=wanted.epsilon)
        facts["strict_witness"] = _costs(strict) | {"instance": instance_rows(strict.instance)}
        found = strict if wanted.strict else found
    if wanted.output:
        write_instance(found.instance, wanted.output)
    if wanted.plot:
        title = policy_title(policy)
        if worst := facts.get("strict_ratio"):  # a long-run ratio bounds no single instance
            title += f", at worst {worst}{' on average' if result.randomized else ''}"
        draw(simulate(policy, found.instance), wanted.plot, title=title)
    if wanted.certificate:
        result.write_certificate(wanted.certificate)
    return facts


def _costs(found: "Replay") -> dict[str, Any]:
    return cost_facts(found) | {"wrong_predictions": found.instance.wrong_predictions}


def _answer_within(
    seconds: float, policy: Policy, question: dict[str, Any], wanted: _Wanted
) -> dict[str, Any]:
    """Unlike the `time_limit` of `asking.ratio`, this also covers the replay and the files."""
    from adversary.ratios.asking import Setting
    from replication.runtime.tasks import Stopped, run_one

    def run(work: Callable[[], Any]) -> Any:
        if isinstance(answer := run_one(work, "ratio", end - time.monotonic()), Stopped):
            raise LimitReached(answer.reason)
        return answer

    # The worker writes files, so the table is confirmed first, once it is known to come in time.
    end = time.monotonic() + seconds
    setting = Setting(seal(policy), *(question[key] for key in Setting._fields[1:]))
    run(setting.tabulate)
    setting.confirm()
    return dict(run(partial(_answer, policy, question, wanted)))


def _show_profile(policy: Policy, question: dict[str, Any], seconds: float, as_json: bool) -> None:
    from adversary.queries.profiles import profile

    axes: dict[str, Any] = {
        key: [question[key]] for key in ("servers", "predictions") if question[key]
    }
    settings = {key: question[key] for key in ("rates", "transfer_cost", "symmetry", "max_states")}
    found = profile(policy, time_limit=seconds, **axes, **settings)
    adversary = {"cost": "expected", "adversary": "oblivious"} if found.randomized else {}
    entries = [entry._asdict() for entry in found.entries]
    report({"policy": found.policy, **adversary}, as_json, profile=entries)
    if not as_json:
        header, *rows = found.rows
        say()
        table(header, rows)
        say("\n" + "\n".join(_LEGEND[measure] for measure in header[1:]))
        for note in dict.fromkeys(
            f"{e} on {e.servers} servers: {e.note}" for e in found.entries if e.note
        ):
            say(note)
    if all(entry.value is None for entry in found.entries):
        raise SystemExit(UNDECIDED)
