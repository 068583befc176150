"""`replicheck sweep`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from replication.cli import file_options, options
from replication.cli.options import Exact, count
from replication.cli.terminal import VIOLATED, report, say, table
from replication.errors import InputError, LimitReached
from replication.exact import non_negative, positive, proportion
from replication.files.writing import make_folder, write_file
from replication.policies.loading import describe_policy, load_policy
from replication.traces.layout import Layout

MAX_ZIPF_SERVERS = 100_000
_HEADINGS = {
    "cheapest": "The cheapest policies, by cost over optimum (lambda is in seconds):",
    "findings": "The paper's findings, on this trace:",
}


@click.command()
@click.argument("file", type=Path, required=False)
@click.option("-o", "--output", "folder", type=Path, required=True, metavar="DIR")
@click.option("--object", "names", multiple=True, metavar="ID", help="[the hottest]")
@click.option("--hottest", type=count(1, 10**9), help="Take this many of the hottest objects.")
@click.option("--all", "everything", is_flag=True, help="Take every object.")
@click.option("--servers", type=count(1, MAX_ZIPF_SERVERS), help="By Zipf [the file's, else 10].")
@click.option("--alphas", "--alpha", type=Exact(proportion, many=True), help="[0,0.1,...,1]")
@click.option("--lambdas", "--lambda", type=Exact(positive, many=True), help="[10,100,1000,10000]")
@click.option("--accuracies", type=Exact(proportion, many=True), help="[0,0.1,...,1]")
@click.option("--betas", "--beta", type=Exact(non_negative, many=True), help="[0.1,1]")
@click.option("--warm-up", type=count(0, 10**12), help="Of the adapted algorithm [100].")
@click.option("--ttl", type=Exact(non_negative), help="Of fixed-ttl, in lambdas [1/2].")
@click.option("--repeats", type=count(1, 1000), help="For confidence intervals [1].")
@click.option("--seed", type=count(0, 2**63), help="[0]")
@click.option("--compare/--no-compare", default=True, help="Also run the other built-in policies.")
@click.option("--policy", "policy_name", help="Your own as well: path/to/file.py:Name.")
@options.param
@click.option("--plots/--no-plots", default=True, help="Draw surfaces and heat maps.")
@file_options.layout
@options.jobs
@options.scheduler
@options.as_json
def sweep(
    file: Path | None,
    folder: Path,
    names: tuple[str, ...],
    hottest: int | None,
    everything: bool,
    policy_name: str | None,
    param: dict[str, Any],
    plots: bool,
    layout: Layout,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    **grid: Any,
) -> None:
    """Run the paper's experiments on a log or a synthetic trace.

    \b
    Example:
      replicheck sweep IBMObjectStoreTrace000Part0 --object 652aaef228286e0a -o results
    """
    from replication.experiments import conclusions, results
    from replication.experiments.sweep import SYNTHETIC, Plan, run_sweep, synthetic_reads
    from replication.files.packing import opened
    from replication.files.provenance import file_digest, versions
    from replication.traces.reading import read_log

    if sum(map(bool, (names, hottest, everything))) > (1 if file else 0):
        raise InputError("give at most one of --object, --hottest and --all, and only with a FILE")
    plan = Plan(**{key: _distinct(value) for key, value in grid.items() if value is not None})
    own = load_policy(policy_name, param) if policy_name else None
    source: dict[str, Any] = {"name": SYNTHETIC, "synthetic": True}
    if file:
        with opened(file) as stream:
            log = read_log(stream, layout, names)
        log.warn_of_changes()
        chosen = [name for name, _ in log.hottest(None if names or everything else hottest or 1)]
        objects = list(log.reads(chosen))
        source = {"name": file.name, "synthetic": False, "sha256": stream.sha256()}
        source |= {"format": log.format, "layout": asdict(layout), "skipped": log.tally.skipped}
    else:
        objects = [synthetic_reads(plan.seed)]
    tasks = plan.tasks(objects, own)
    manifest: dict[str, Any] = {
        "input": source,
        "objects": [reads.name for reads in objects],
        "seed": plan.seed,
        "parameters": asdict(plan) | {"servers": plan.spread_over(objects[0]) or "the file's own"},
        "versions": versions("numpy", "numba", "polars", "matplotlib"),
    }
    if own and policy_name:
        code = Path(policy_name.rpartition(":")[0])
        manifest["policy"] = describe_policy(own) | {"arguments": param}
        manifest["policy"]["sha256"] = file_digest(code) if code.is_file() else None
    make_folder(folder)
    journal = folder / "journal.jsonl"
    cells, resumed = run_sweep(tasks, journal, manifest, jobs=jobs, scheduler=scheduler)
    means = conclusions.summarise(cells)
    baselines = ["conventional", *([describe_policy(own)["name"]] if own else [])]
    found = {
        "cheapest": list(conclusions.cheapest(means, baselines)),
        "findings": list(conclusions.findings(cells, means)),
    }
    about = f"{len(objects)} objects" if len(objects) > 1 else objects[0].name
    title = f"{source['name']}, {about}".rstrip(", ") if file else "a synthetic trace"
    if plots:
        _draw(folder, means, title, jobs)
    results.write_results(folder, cells, means, manifest | found)
    journal.unlink(missing_ok=True)
    violations = sum(not cell.bounds_hold for cell in cells)
    facts = {
        "trace": title,
        "synthetic": not file,
        "servers": manifest["parameters"]["servers"],
        "cells": len(cells),
        "resumed": resumed,
        "violations": violations,
        "folder": folder,
    }
    if not as_json and plan.spread_over(objects[0]):
        facts["servers"] = f"{facts['servers']}, drawn at random by the Zipf rule"
    report(facts, as_json, **found)
    for name, rows in () if as_json else found.items():
        say()
        say(_HEADINGS[name])
        table([key.replace("_", " ") for key in rows[0]], (row.values() for row in rows))
    if violations:
        raise SystemExit(VIOLATED)


def _distinct(value: Any) -> Any:
    return tuple(sorted(set(value))) if isinstance(value, tuple) else value


def _draw(folder: Path, means: Any, title: str, jobs: int | None) -> None:
    from replication.drawing.comparison import comparison_figure
    from replication.drawing.figures import render, save
    from replication.drawing.surfaces import sweep_figure, sweep_figures
    from replication.experiments.conclusions import surfaces
    from replication.runtime.workers import Stopped, run_tasks

    save(comparison_figure(means, title), folder / "comparison.png")
    grids = surfaces(means)
    figures = list(sweep_figures(grids))
    for (name, _, _), picture in run_tasks(
        lambda figure: render(sweep_figure(grids, title, *figure[1:]), "png"),
        figures,
        title="plots",
        total=len(figures),
        jobs=jobs,
    ):
        if isinstance(picture, Stopped):
            raise LimitReached(f"{picture.reason} while drawing {name}")
        write_file(folder / name, picture)
