"""`sweep`: from a log to the results of the paper's experiments."""

import hashlib
import secrets
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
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
from replication.experiments.plan import SYNTHETIC, Plan, synthetic_reads
from replication.experiments.plots import FIGURE_FORMATS, PlotContent, planned_plots
from replication.experiments.predictors import PredictorSource, load_predictors, with_predictions
from replication.experiments.prices import CloudPrices
from replication.experiments.roster import roster_of
from replication.files.packing import opened, source_name
from replication.files.provenance import versions
from replication.files.writing import check_folder, html_table, make_folder
from replication.loading.grid import Axes, Numbers, PolicySource, policy_families, read_axes
from replication.loading.sources import sources
from replication.traces.layout import Layout
from replication.traces.reads import Reads, warn_of_a_short_log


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
    lambdas: tuple[Fraction, ...] = ()
    """As they were given, or as they follow from the prices."""
    refused: Sequence[dict[str, str]] = ()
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
    ending = one_of(figures, "figures", *FIGURE_FORMATS)
    names, most = _chosen_objects(
        objects, hottest, everything=everything, has_file=file is not None
    )
    families = policy_families(() if policy is None else policy)
    fixed = {name: exact(value, name) for name, value in (parameters or {}).items()}
    roster = roster_of(plan, families, fixed, axes, has_ttl_option=ttl is not None)
    models = load_predictors(() if predictor is None else predictor)

    folder = None if output is None else check_folder(Path(output))
    inputs = [] if file is None else [Path(file)]

    log = _input(file, Layout.of(layout), names, most, plan)
    if prices:
        prices.require_all(plan.server_labels(log.objects))
    plan = plan.rescaled(log.objects)
    span = max(int(reads.ticks[-1]) * reads.tick for reads in log.objects)
    warn_of_a_short_log(span, plan.lambdas)
    tasks = plan.tasks(log.objects, roster.policies, len(models))
    if models:
        tasks = with_predictions(tasks, models)
    manifest = _manifest(log, plan, prices, roster.described, models)
    uneven = dict(tasks[0].reads.rates)
    named = list(dict.fromkeys(family.name for family in families))
    listeners = dict.fromkeys(
        label.policy for label, each in roster.policies.items() if not ignores_predictions(each)
    )
    drawn = planned_plots(listeners, plan.betas, plan.lambdas, ending) if plots else {}

    if folder:
        make_folder(folder)
    identity: list[object] = [manifest, list(roster.policies), _predictions(tasks)]
    if any(not isinstance(family.source, str) for family in families):
        identity.append(secrets.token_hex())  # what is made in Python can change without a file
    made_by = manifest["versions"] | {"format": str(results.VERSION)}
    with ExitStack() as held:
        journal, stale = None, []
        if folder:
            held.enter_context(locked(folder))
            stale = results.prepare(folder, drawn, inputs)
            journal = held.enter_context(open_journal(folder, identity, made_by))
        cells, resumed, failed = run_sweep(tasks, journal, jobs=workers, scheduler=scheduler)
        means = conclusions.summarise(cells)
        manifest["refused"] = _left_out({**roster.refused, **failed})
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
    # A built-in policy that was not asked for may be beyond our limits on this log.
    failures = {
        label: error
        for label, error in failed.items()
        if label.policy in named or not isinstance(error, LimitReached)
    }
    if failures:
        raise IncompleteSweep(result, failures)
    return result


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


def _chosen_objects(
    objects: str | Sequence[str], hottest: Number | None, *, everything: bool, has_file: bool
) -> tuple[list[str], int | None]:
    """The objects to read, and how many of the hottest to keep; None keeps all."""
    names = [objects] if isinstance(objects, str) else [str(name) for name in objects]
    choices = [bool(names), hottest is not None, everything].count(True)
    if choices > 1 or (choices and not has_file):
        raise InputError("give at most one of --object, --hottest and --all, and only with a FILE")
    if names or everything:
        return names, None
    return names, whole(1 if hottest is None else hottest, "hottest", 1, 10**9)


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
        chosen = [name for name, _ in log.hottest(most)]
        objects = log.settled_reads(chosen, spread=plan.servers is not None)
    if reason := _why_not_given(objects, plan):
        warnings.warn(f"the file's predictions are not used, as {reason}", stacklevel=1)
        objects = [replace(reads, within=None) for reads in objects]
    name = Path(source_name(file)).name
    facts = {"name": name, "synthetic": False, "sha256": source.sha256(), "format": log.format}
    facts |= {"layout": asdict(layout), "read_as": log.read_as, "skipped": log.tally.skipped}
    about = f"{len(objects)} objects" if len(objects) > 1 else objects[0].name
    return _Input(objects, f"{name}, {about}".rstrip(", "), facts)


def _why_not_given(objects: Sequence[Reads], plan: Plan) -> str | None:
    """Say why the file's predictions, if it has any, cannot be the predictor `given`."""
    if not objects[0].within:
        return None
    if plan.spread_over(objects[0]):
        return "the reads were spread over servers"
    said = [within for reads in objects for within in reads.within or ()]
    return f"{said.count(None):,} of the {len(said):,} are empty" if None in said else None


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
    log: _Input,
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
