"""Instance files: the JSON form, the CSV form, and one object of any log."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from replication.errors import InputError
from replication.exact import Number, exact
from replication.files import text
from replication.files.writing import check_target, write_csv, write_json
from replication.model import Instance
from replication.traces.layout import Layout

FORMAT, VERSION = "replicheck-instance", 1
ENDINGS = (".json", ".json.gz", ".csv", ".csv.gz")


def read_instance(
    path: str | PathLike[str],
    *,
    transfer_cost: Number | None = None,
    object: str | None = None,
    **layout: str | None,
) -> Instance:
    """Read an instance, or one object of a log. `layout` takes the command's column options."""
    path, options = Path(path), Layout(**layout)
    if is_json(path, options):
        document = text.read_json(path, {FORMAT: VERSION}, options.encoding)
        try:
            if object is not None:
                raise InputError(f"an instance has no objects, so none is named {object!r}")
            return _from_document(document, transfer_cost)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    import numpy as np

    from replication.traces.reading import PAPER_SERVERS, read_trace

    trace = read_trace(path, options, () if object is None else [object])
    hottest = trace.hottest(3)
    if len(hottest) > 1:
        names = ", ".join(f"{name!r} ({count:,} reads)" for name, count in hottest)
        raise InputError(f"{path} has several objects; pick one with --object. Hottest: {names}")
    reads = next(trace.reads([hottest[0][0]]))
    if not reads.labels and trace.format != "ibm":
        raise InputError(f"{path} has no column 'server'; name it with --server-column")
    trace.warn_of_changes()
    if not reads.labels:
        warnings.warn(f"the reads were spread over {PAPER_SERVERS} servers, by Zipf", stacklevel=1)
        reads = reads.spread(PAPER_SERVERS, np.random.default_rng(0))
    return reads.instance(1 if transfer_cost is None else transfer_cost)


def is_json(path: Path, layout: Layout) -> bool:
    if text.head(path, "latin-1").startswith("PAR1"):
        return False
    start = text.head(path, layout.encoding).lstrip()
    return start.startswith("{") or (start.startswith("[") and ".json" in path.name.lower())


def _from_document(document: dict[str, Any], transfer_cost: Number | None) -> Instance:
    rates = {}
    for server in text.member(document, "servers", list) if "servers" in document else []:
        if (label := str(text.member(server, "label", str, int))) in rates:
            raise InputError(f"the server {label!r} is listed twice")
        rates[label] = server.get("rate", 1)
    rows = []
    for index, request in enumerate(text.member(document, "requests", list)):
        try:
            time = exact(text.member(request, "time", str, int), "time")
            label = str(text.member(request, "server", str, int))
            if rates and label not in rates:
                raise InputError(f'the server {label!r} is not listed in "servers"')
            prediction = request.get("prediction")
            if isinstance(prediction, str):
                prediction = prediction.strip().lower() or None
            if prediction not in (None, "within", "beyond"):
                raise InputError(f"prediction is {prediction!r}; expected within or beyond")
        except InputError as error:
            raise InputError(f"request {index}: {error}") from None
        rows.append((time, label, prediction))
    return Instance.of(
        rows,
        transfer_cost=document.get("lambda", 1) if transfer_cost is None else transfer_cost,
        rates=rates,
        origin=text.member(document, "origin", dict) if "origin" in document else None,
    )


def instance_rows(instance: Instance) -> list[dict[str, Any]]:
    return [
        {"time": time, "server": instance.labels[s], "prediction": "within" if w else "beyond"}
        for time, s, w in instance.requests
    ]


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Write JSON or CSV, as the name's ending says."""
    path, rows = check_target(Path(path), *ENDINGS), instance_rows(instance)
    if path.name.lower().endswith((".csv", ".csv.gz")):
        order = list(dict.fromkeys(request.server for request in instance.requests))
        plain = instance.transfer_cost == 1 and instance.has_unit_rates
        if not plain or order != list(range(len(instance.rates))):
            warnings.warn(
                f"CSV keeps neither lambda ({instance.transfer_cost}) nor the servers' rates "
                "and order; write .json to keep them",
                stacklevel=1,
            )
        write_csv(path, rows[0], (row.values() for row in rows))
        return
    servers = zip(instance.labels, instance.rates, strict=True)
    write_json(
        path,
        {
            "format": FORMAT,
            "version": VERSION,
            "lambda": instance.transfer_cost,
            "servers": [{"label": label, "rate": rate} for label, rate in servers],
            "origin": dict(instance.origin),
            "requests": rows,
        },
    )
