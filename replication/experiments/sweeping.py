"""`sweep`: from a log to the results of the paper's experiments."""

import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from replication.errors import InputError, LimitReached, PolicyError, ReplicheckError
from replication.exact import Number, exact, one_of, whole
from replication.experiments import conclusions, results
from replication.experiments.cells import Cell, PolicyLabel, SweepTask, ignores_predictions
from replication.experiments.findings import findings
from replication.experiments.journal import locked, open_journal, run_sweep
from replication.experiments.plan import Plan
from replication.experiments.plots import FIGURE_FORMATS, PlotContent, PlotOrder, planned_plots
from replication.experiments.predictors import PredictorSource, load_predictors, with_predictions
from replication.experiments.prices import CloudPrices
from replication.experiments.roster import Roster, roster_of
from replication.experiments.workload import Workload, chosen_objects, read_workload
from replication.files.provenance import versions
from replication.files.writing import check_folder, html_table, make_folder
from replication.loading.grid import Axes, Numbers, PolicySource, policy_families, read_axes
from replication.loading.sources import sources
from replication.sealing.running import Runnable, seeded_globals
from replication.traces.layout import Layout
from replication.traces.reads import warn_of_a_short_log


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
    lambdas: tuple[Fraction, ...]
    """As they were given, or as they follow from the prices."""
    refused: Sequence[dict[str, str]]
    """The settings that were left out, each with its `policy`, `setting` and `reason`."""

    @property
    def violations(self) -> int:
        """How many cells break a bound that applies to them."""
        return sum(not cell.bounds_hold for cell in self.cells)

    def __repr__(self) -> str:
        return f"<Sweep of {self.trace}: {len(self.cells):,} cells, {self.violations} violations>"

    def _repr_html_(self) -> str:
        facts = {"trace": self.trace, "cells": len(self.cells), "violations": self.violations}
        columns = ("lambda", "predictions", "cheapest", "ratio", "accuracy", "worst_ratio")
        rows = ([row[column] for column in columns] for row in self.cheapest)
        return html_table([], facts.items()) + html_table(columns, rows)


class IncompleteSweep(PolicyError):
    """A policy failed at some settings. `sweep` has all other results, which are also written."""

    def __init__(self, sweep: Sweep, failures: Mapping[PolicyLabel, ReplicheckError]) -> None:
        labels = sorted(failures, key=lambda label: label.title)
        others = f", and {len(labels) - 1} more" if labels[1:] else ""
        super().__init__(f"the sweep lacks {labels[0].title}{others}: {failures[labels[0]]}")
        self.sweep = sweep
        self.is_undecided = all(isinstance(error, LimitReached) for error in failures.values())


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
    storage_price: Numbers | Mapping[str, Number] | None = None,
    transfer_price: Numbers | None = None,
    accuracies: Numbers | None = None,
    betas: Numbers | None = None,
    warm_up: Number | None = None,
    ttl: Number | None = None,
    repeats: Number | None = None,
    seed: Number | None = None,
    compare: bool = True,
    policy: PolicySource | Iterable[PolicySource] | None = None,
    parameters: Mapping[str, Number] | None = None,
    vary: Mapping[str, Numbers] | None = None,
    predictor: PredictorSource | Iterable[PredictorSource] | None = None,
    plots: bool = True,
    figures: str = "png",
    jobs: Number | None = None,
    scheduler: str | None = None,
    **layout: object,
) -> Sweep:
    """Run the paper's experiments on a log, or without a `file` on a synthetic trace.

    The keywords are the options of `replicheck sweep`, with its defaults; `everything` is `--all`.
    `policy` and `predictor` are each one or a list: classes, or names such as `"file.py:Name"`.
    A policy may also be an instance, which `parameters`, `vary` and `alphas` leave as it is.
    `layout` takes the options on a file, such as `time_unit="ms"`. Tables and plots are written
    only if there is an `output` folder. If a policy fails at some settings, the error is an
    `IncompleteSweep`, which holds the other results.

    >>> sweep(alphas=0, lambdas=10, accuracies=1, betas=1, policy="wary", compare=False)
    <Sweep of a synthetic trace: 6 cells, 0 violations>
    """
    grids = {"alphas": alphas, "lambdas": lambdas, "accuracies": accuracies, "betas": betas}
    single = {"warm_up": warm_up, "ttl": ttl, "servers": servers, "repeats": repeats, "seed": seed}
    axes, prices = read_axes(vary), CloudPrices.of(storage_price, transfer_price)
    plan = _plan({**grids, **single, "rates": rates}, axes, prices, compare=compare)
    workers = None if jobs is None else whole(jobs, "jobs", 1, 10**4)
    one_of(figures, "figures", *FIGURE_FORMATS)
    ending = figures if plots else None
    names, most = chosen_objects(objects, hottest, everything=everything, has_file=file is not None)
    with seeded_globals(plan.seed):  # a file may draw as it loads
        families = policy_families(() if policy is None else policy)
        models = load_predictors(() if predictor is None else predictor)
    fixed = {name: exact(value, name) for name, value in (parameters or {}).items()}
    roster = roster_of(plan, families, fixed, axes, has_ttl_option=ttl is not None)

    folder = None if output is None else check_folder(Path(output))
    inputs = [] if file is None else [Path(file)]
    if folder and folder.exists():  # and again under the lock; a large log takes minutes to read
        results.prepare(folder, _plots(plan, roster, ending), inputs)

    log = read_workload(file, Layout.of(layout), names, most, plan)
    if prices:
        prices.require_all(plan.server_labels(log.objects))
    plan = plan.rescaled(log.objects)
    span = max(int(reads.ticks[-1]) * reads.tick for reads in log.objects)
    warn_of_a_short_log(span, plan.lambdas)
    tasks = plan.tasks(log.objects, roster.policies, len(models))
    if models:
        with seeded_globals(plan.seed + 1):
            tasks = with_predictions(tasks, models)
    manifest = _manifest(log, plan, prices, roster.described, models)
    uneven = dict(tasks[0].reads.rates)
    named = list(dict.fromkeys(family.name for family in families))
    drawn = _plots(plan, roster, ending)

    if folder:
        make_folder(folder)
    programs = [each.digest for each in roster.policies.values() if isinstance(each, Runnable)]
    identity = [manifest, list(roster.policies), programs, _predictions(tasks)]
    made_by = manifest["versions"] | {"format": str(results.VERSION)}
    with ExitStack() as held:
        journal, stale = None, []
        if folder:
            held.enter_context(locked(folder))
            stale = results.prepare(folder, drawn, inputs)
            journal = held.enter_context(open_journal(folder, identity, made_by))
        cells, resumed, failed = run_sweep(tasks, journal, jobs=workers, scheduler=scheduler)
        means = conclusions.summarise(cells)
        left_out = roster.refused | failed
        manifest["refused"] = _left_out(left_out)
        manifest["cheapest"] = list(conclusions.cheapest(means, ["conventional", *named]))
        manifest["findings"] = list(
            findings(cells, means, equal_rates=not uneven, warm_up=plan.warm_up)
        )
        title = f"{log.title}, with storage rates" if uneven else log.title
        content = PlotContent(_with_arguments(means, roster.described), title, named)
        if folder:
            results.write_results(folder, cells, content, manifest, stale)
        if folder and plots:
            results.write_plots(folder, drawn, content, manifest, workers)
    result = Sweep(
        cells=cells,
        means=means,
        cheapest=manifest["cheapest"],
        findings=manifest["findings"],
        trace=log.title,
        synthetic=file is None,
        read_as=log.facts.get("read_as"),
        servers=manifest["parameters"]["servers"],
        rates=uneven,
        resumed=resumed,
        folder=folder,
        lambdas=plan.lambdas,
        refused=manifest["refused"],
    )
    if failures := {label: e for label, e in left_out.items() if _is_failure(label, e, named)}:
        raise IncompleteSweep(result, failures)
    return result


def _is_failure(label: PolicyLabel, error: ReplicheckError, named: Sequence[str]) -> bool:
    """A constructor may reject a setting, and a policy that nobody asked for may hit a limit."""
    if isinstance(error, LimitReached):
        return label.policy in named
    is_rejection = isinstance(error.__cause__ or error, ValueError | AssertionError)
    return not (isinstance(error, InputError) and is_rejection)


def _plan(given: dict[str, Any], axes: Axes, prices: CloudPrices | None, *, compare: bool) -> Plan:
    """Prices set λ and the rates. A varied α or β is the paper's too, unless that has its own."""
    if prices:
        if given["lambdas"] is not None:
            raise InputError("the prices decide lambda; give either them or --lambdas")
        if given["rates"] is not None:
            raise InputError(
                "the prices decide the rates; in place of --rates, give each server its price, "
                "as in --storage-price east=0.023,west=0.04"
            )
        given |= {"lambdas": prices.lambdas, "rates": prices.rates}
    if given["alphas"] is None and all(0 <= alpha <= 1 for alpha in axes.get("alpha", ())):
        given["alphas"] = axes.get("alpha")
    if given["betas"] is None and all(beta >= 0 for beta in axes.get("beta", ())):
        given["betas"] = axes.get("beta")
    return Plan.of(given, compare=compare)


def _plots(plan: Plan, roster: Roster, ending: str | None) -> dict[str, PlotOrder]:
    listeners = dict.fromkeys(
        label.policy for label, each in roster.policies.items() if not ignores_predictions(each)
    )
    return planned_plots(listeners, plan.betas, plan.lambdas, ending) if ending else {}


def _with_arguments(
    means: Iterable[conclusions.Mean], policies: Iterable[Mapping[str, Any]]
) -> list[conclusions.Mean]:
    """Add the values of `--param` to the titles, as a figure is read without the manifest."""
    arguments = {policy["name"]: policy["arguments"] for policy in policies}
    titled = []
    for mean in means:
        parts = mean.parameters.split(", ") if mean.parameters else []
        for key, value in arguments.get(mean.policy, {}).items():
            is_shown = f"{key}={value}" in parts or (key == "alpha" and mean.alpha is not None)
            if not is_shown:
                parts.append(f"{key}={value}")
        titled.append(mean._replace(parameters=", ".join(parts)))
    return titled


def _manifest(
    log: Workload,
    plan: Plan,
    prices: CloudPrices | None,
    policies: list[dict[str, Any]],
    models: Mapping[str, type],
) -> dict[str, Any]:
    """All that decides the results."""
    servers = plan.spread_over(log.objects[0]) or "the file's own"
    predictors = [{"name": name, "sources": sources(kind)} for name, kind in models.items()]
    manifest: dict[str, Any] = {
        "input": log.facts,
        "objects": [reads.name for reads in log.objects],
        "seed": plan.seed,
        "parameters": asdict(plan) | {"servers": servers},
        "versions": versions("numpy", "numba", "polars", "matplotlib"),
        "policies": policies,
        "predictors": predictors,
    }
    if prices:
        manifest["prices"] = prices._asdict()
    return manifest


def _left_out(reasons: Mapping[PolicyLabel, object]) -> list[dict[str, str]]:
    """Warn of each setting that has no results, and list them in a fixed order."""
    rows = []
    for label in sorted(reasons, key=lambda label: label.title):
        reason = str(reasons[label])
        warnings.warn(f"{label.title} is left out: {reason}", stacklevel=1)
        rows.append({"policy": label.policy, "setting": label.setting, "reason": reason})
    return rows


def _predictions(tasks: Iterable[SweepTask]) -> str:
    """A predictor may read weights from a file, or draw at random."""
    digest = hashlib.sha256()
    for task in tasks:
        for within in task.predicted.values():
            digest.update(within.tobytes())
    return digest.hexdigest()
