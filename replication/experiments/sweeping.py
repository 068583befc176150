"""`sweep`: from a log to the results of the paper's experiments."""

import hashlib
import secrets
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from replication.errors import InputError
from replication.exact import Number, exact, whole
from replication.experiments import conclusions, results
from replication.experiments.cells import Cell, SweepTask
from replication.experiments.journal import open_journal, run_sweep
from replication.experiments.plan import SYNTHETIC, Plan, synthetic_reads
from replication.experiments.predictors import load_predictor, with_predictions
from replication.extraction.randomness import warn_of_stray_chance
from replication.files.packing import opened, source_name
from replication.files.provenance import file_digest, versions
from replication.files.writing import html_table, make_folder
from replication.policies.loading import describe_policy, load_policy
from replication.policies.sources import sources
from replication.policy import Policy, as_policy
from replication.traces.layout import Layout
from replication.traces.reads import Reads

Numbers = Number | Iterable[Number]


@dataclass(frozen=True, repr=False)
class Sweep:
    """The results of `sweep`. Its other attributes are the keys of `replicheck sweep --json`."""

    cells: list[Cell]
    """The rows of results.csv, as named tuples with exact costs; `transfer_cost` is λ."""
    means: list[conclusions.Mean]
    """The rows of summary.csv."""
    cheapest: list[dict[str, Any]]
    findings: list[dict[str, Any]]
    trace: str
    synthetic: bool
    read_as: dict[str, str | None] | None
    servers: int | str
    rates: dict[str, Fraction]
    """Of storage, by server, where they are not 1."""
    resumed: int
    folder: Path | None

    @property
    def violations(self) -> int:
        """How many cells break a bound that applies to them."""
        return sum(not cell.bounds_hold for cell in self.cells)

    def __repr__(self) -> str:
        return f"<Sweep of {self.trace}: {len(self.cells):,} cells, {self.violations} violations>"

    def _repr_html_(self) -> str:
        facts = {"trace": self.trace, "cells": len(self.cells), "violations": self.violations}
        columns = ("lambda", "predictions", "cheapest", "ratio", "accuracy")
        rows = ([row[column] for column in columns] for row in self.cheapest)
        return html_table([], facts.items()) + html_table(columns, rows)


def sweep(
    file: str | PathLike[str] | None = None,
    *,
    output: str | PathLike[str] | None = None,
    objects: str | Sequence[str] = (),
    hottest: Number | None = None,
    everything: bool = False,
    servers: Number | None = None,
    rates: Numbers | Mapping[str, Number] | None = None,
    alphas: Numbers | None = None,
    lambdas: Numbers | None = None,
    accuracies: Numbers | None = None,
    betas: Numbers | None = None,
    warm_up: Number | None = None,
    ttl: Number | None = None,
    repeats: Number | None = None,
    seed: Number | None = None,
    compare: bool = True,
    policy: Policy | str | None = None,
    parameters: Mapping[str, Number] | None = None,
    predictor: type | str | None = None,
    plots: bool = True,
    jobs: Number | None = None,
    scheduler: str | None = None,
    **layout: object,
) -> Sweep:
    """Run the paper's experiments on a log, or without a `file` on a synthetic trace.

    The keywords are the options of `replicheck sweep`, with its defaults; `everything` is `--all`.
    `policy` is a policy and `predictor` a class, or each is named as `"file.py:Name"`, a policy
    then with its `parameters`. `layout` takes the options on a file, such as `time_unit="ms"`.
    Tables and plots are written only if there is an `output` folder.
    """
    grids = {"alphas": alphas, "lambdas": lambdas, "accuracies": accuracies, "betas": betas}
    single = {"warm_up": warm_up, "ttl": ttl, "servers": servers, "repeats": repeats, "seed": seed}
    plan = Plan.of({**grids, **single, "rates": rates}, compare=compare)
    workers = None if jobs is None else whole(jobs, "jobs", 1, 10**4)
    names = [objects] if isinstance(objects, str) else [str(name) for name in objects]
    if bool(names) + (hottest is not None) + everything > (file is not None):
        raise InputError("give at most one of --object, --hottest and --all, and only with a FILE")
    most = whole(1 if hottest is None else hottest, "hottest", 1, 10**9)
    own, described = _own_policy(policy, parameters or {})
    model = None if predictor is None else load_predictor(predictor)
    log = _input(file, Layout.of(layout), names, None if names or everything else most, plan)
    tasks = plan.tasks(log.objects, own)
    spread = plan.spread_over(log.objects[0]) or "the file's own"
    uneven = dict(tasks[0].reads.rates)
    manifest: dict[str, Any] = {
        "input": log.facts,
        "objects": [reads.name for reads in log.objects],
        "seed": plan.seed,
        "parameters": asdict(plan) | {"servers": spread},
        "versions": versions("numpy", "numba", "polars", "matplotlib"),
    }
    if own:
        manifest["policy"] = described
    if model:
        manifest["predictor"] = {"name": model.__name__, "sources": sources(model)}
        tasks = with_predictions(tasks, model)
    if folder := None if output is None else Path(output):
        make_folder(folder)
    # An object made in Python may differ from the last one in ways that no file shows.
    identity = [manifest, _predictions(tasks), isinstance(policy, Policy) and secrets.token_hex()]
    with open_journal(folder, identity) if folder else nullcontext() as journal:
        stale = results.earlier_files(folder, plots=plots) if folder else []
        cells, resumed = run_sweep(tasks, journal, jobs=workers, scheduler=scheduler)
        means = conclusions.summarise(cells)
        baselines = ["conventional", *([described["name"]] if own else [])]
        manifest["cheapest"] = list(conclusions.cheapest(means, baselines))
        manifest["findings"] = list(conclusions.findings(cells, means, equal_rates=not uneven))
        if folder:
            results.write_results(folder, cells, means, manifest, stale)
        if folder and plots:
            title = log.title + ", with storage rates" * bool(uneven)
            results.write_plots(folder, means, manifest, title, workers)
    return Sweep(
        cells=cells,
        means=means,
        cheapest=manifest["cheapest"],
        findings=manifest["findings"],
        trace=log.title,
        synthetic=file is None,
        read_as=log.facts.get("read_as"),
        servers=spread,
        rates=uneven,
        resumed=resumed,
        folder=folder,
    )


@dataclass(frozen=True)
class _Input:
    objects: list[Reads]
    title: str
    facts: dict[str, Any]


def _input(
    file: str | PathLike[str] | None,
    layout: Layout,
    names: Sequence[str],
    most: int | None,
    plan: Plan,
) -> _Input:
    if file is None:
        layout.refuse("a sweep without a FILE", *layout.given())
        facts: dict[str, Any] = {"name": SYNTHETIC, "synthetic": True}
        return _Input([synthetic_reads(plan.seed)], "a synthetic trace", facts)
    from replication.traces.reading import read_log  # workers import this package, but no Polars

    with opened(file) as source:
        log = read_log(source, layout, names)
    log.warn_of_changes()
    objects = list(log.reads([name for name, _ in log.hottest(most)]))
    if any(reads.within for reads in objects) and plan.spread_over(objects[0]):
        message = "the file's predictions are not used, as the reads were spread over servers"
        warnings.warn(message, stacklevel=1)
    elif missing := sum(reads.within.count(None) for reads in objects if reads.within):
        warnings.warn(f"missing predictions taken to be correct: {missing:,}", stacklevel=1)
    name = Path(source_name(file)).name
    facts = {"name": name, "synthetic": False, "sha256": source.sha256(), "format": log.format}
    facts |= {"layout": asdict(layout), "read_as": log.read_as, "skipped": log.tally.skipped}
    about = f"{len(objects)} objects" if len(objects) > 1 else objects[0].name
    return _Input(objects, f"{name}, {about}".rstrip(", "), facts)


def _own_policy(
    policy: Policy | str | None, parameters: Mapping[str, Number]
) -> tuple[Policy | None, dict[str, Any]]:
    """The policy, and what the manifest says of it."""
    if parameters and not isinstance(policy, str):
        raise InputError("--param sets the parameters of a policy that is named with --policy")
    if policy is None:
        return None, {}
    arguments = {name: exact(value, name) for name, value in parameters.items()}
    own = load_policy(policy, arguments) if isinstance(policy, str) else as_policy(policy)
    warn_of_stray_chance(own)
    code = Path(policy.rpartition(":")[0] if isinstance(policy, str) else "")
    digest = file_digest(code) if code.is_file() else None
    facts = {"arguments": arguments, "sha256": digest, "sources": sources(own)}
    return own, describe_policy(own) | facts


def _predictions(tasks: Iterable[SweepTask]) -> str:
    """A predictor may read weights from a file, or draw at random."""
    digest = hashlib.sha256()
    for task in tasks:
        for within in task.predicted.values():
            digest.update(within.tobytes())
    return digest.hexdigest()
