"""What a sweep runs on: the chosen objects of a log, or a synthetic trace."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from replication.errors import InputError
from replication.exact import Number, whole
from replication.experiments.plan import SYNTHETIC, Plan, synthetic_reads
from replication.files.packing import opened, source_name
from replication.traces.layout import Layout
from replication.traces.reads import Reads


def chosen_objects(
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
class Workload:
    """The reads of each object, a title for figures, and the facts for the manifest."""

    objects: list[Reads]
    title: str
    facts: dict[str, Any]


def read_workload(
    file: str | PathLike[str] | None,
    layout: Layout,
    names: Sequence[str],
    most: int | None,
    plan: Plan,
) -> Workload:
    """Read the objects with these `names`, or the `most` hottest."""
    if file is None:
        layout.refuse("a sweep without a FILE", *layout.given())
        facts: dict[str, Any] = {"name": SYNTHETIC, "synthetic": True}
        return Workload([synthetic_reads(plan.seed)], "a synthetic trace", facts)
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
    return Workload(objects, f"{name}, {about}".rstrip(", "), facts)


def _why_not_given(objects: Sequence[Reads], plan: Plan) -> str | None:
    """Say why the file's predictions, if it has any, cannot be the predictor `given`."""
    if not objects[0].within:
        return None
    if plan.spread_over(objects[0]):
        return "the reads were spread over servers"
    said = [within for reads in objects for within in reads.within or ()]
    return f"{said.count(None):,} of the {len(said):,} are empty" if None in said else None
