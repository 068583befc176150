"""Instance files: the JSON form, the CSV form, and one object of any log."""

import re
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from replication.errors import InputError
from replication.exact import Number, exact
from replication.files import lines, text
from replication.files.packing import Source, opened
from replication.files.writing import CONTROL, check_target, write_csv, write_json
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
    """Read an instance, or one object of a log; `-` is standard input.

    `layout` takes the command's options on a file, such as `time_unit="ms"`. A warning says how
    a log was read, and what was skipped.
    """
    options = Layout.of(layout)
    with opened(path) as source:
        if not _is_document(source, options):
            from replication.traces.reading import read_log

            log = read_log(source, options, () if object is None else [object])
            return log.instance(transfer_cost)
        document = text.json_document(
            source.stream, source.head, {FORMAT: VERSION}, options.encoding
        )
        if object is not None:
            raise InputError(f"an instance has no objects, so none is named {object!r}")
        options.refuse("a JSON instance", *options.given().keys() - {"encoding"})
        return _from_document(document, transfer_cost)


def _is_document(source: Source, layout: Layout) -> bool:
    """Tell whether this is meant as one JSON value, however malformed, and not as a log."""
    if b"{" not in source.head or source.head.startswith(b"PAR1") or lines.is_binary(source):
        return False
    start = lines.without_comments(lines.head(source, layout.encoding)).strip()
    if re.search(r'"format"\s*:\s*"replicheck', start):
        return True
    if not start.startswith("{"):
        return False
    if re.search(r'"requests"\s*:\s*\[', start):
        return True
    first, _, rest = start.partition("\n")
    return not (first.rstrip().endswith("}") and (rest or re.search('(?i)time|"ts"', first)))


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
    """Return each request's time, server and prediction, as they are stored."""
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
        if any(map(CONTROL.search, instance.labels)):
            warnings.warn("CSV gets the labels' control characters as escapes", stacklevel=1)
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
