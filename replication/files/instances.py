"""Instance files: the JSON form, the CSV form, and one object of any log."""

import re
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from replication.errors import InputError
from replication.exact import Number, exact
from replication.files import lines, text
from replication.files.packing import Source, opened
from replication.files.writing import check_target, without_controls, write_csv, write_json
from replication.model import Instance
from replication.traces.layout import Layout, composed

FORMAT, VERSION = "replicheck-instance", 1
ENDINGS = (".json", ".json.gz", ".csv", ".csv.gz")
_REMARK = re.compile(r"(?i)[_$]?(comment|note|remark|description|schema)s?")


def read_instance(
    path: str | PathLike[str],
    *,
    transfer_cost: Number | None = None,
    object: str | None = None,
    **layout: object,
) -> Instance:
    """Read an instance, or one object of a log; `-` is standard input.

    A log needs a `transfer_cost`, in seconds. `layout` takes the command's options on a file,
    such as `time_unit="ms"`. A warning says how a log was read, and what was skipped.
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
    _refuse_other_keys(document, "format", "version", "lambda", "servers", "origin", "requests")
    rates = {}
    for server in text.member(document, "servers", list) if "servers" in document else []:
        _refuse_other_keys(server, "label", "rate")
        if (label := str(text.member(server, "label", str, int))) in rates:
            raise InputError(f"the server {label!r} is listed twice")
        rates[label] = server.get("rate", 1)
    rows = []
    for index, request in enumerate(text.member(document, "requests", list)):
        try:
            _refuse_other_keys(request, "time", "server", "prediction")
            time = exact(text.member(request, "time", str, int), "time")
            label = str(text.member(request, "server", str, int))
            if not rates:
                label = composed(label)
            elif label not in rates:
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


def _refuse_other_keys(record: object, *known: str) -> None:
    """A misspelt key would leave its default in force. A remark can be no such slip."""
    for key in record if isinstance(record, dict) else ():
        if key not in known and not _REMARK.fullmatch(key):
            near = get_close_matches(key.strip().lower(), known, 1)
            advice = f'did you mean "{near[0]}"?' if near else 'your own data belong in "origin"'
            raise InputError(f"the key {key[:60]!r} is not one of {', '.join(known)}; {advice}")


def instance_rows(instance: Instance) -> list[dict[str, Any]]:
    """Return each request's time, server and prediction, as they are stored."""
    return [
        {"time": time, "server": instance.labels[s], "prediction": "within" if w else "beyond"}
        for time, s, w in instance.requests
    ]


def require_room(path: Path, transfer_cost: Fraction, rates: Iterable[Fraction]) -> None:
    """Refuse a file whose form cannot keep λ and the rates, which are known before any work."""
    if _is_csv(path) and (transfer_cost != 1 or any(rate != 1 for rate in rates)):
        raise _lost(path, "a λ or rates other than 1")


def _is_csv(path: Path) -> bool:
    return path.name.lower().endswith((".csv", ".csv.gz"))


def _lost(path: Path, what: str) -> InputError:
    return InputError(f"cannot write {path}: CSV cannot keep {what}; end the name in .json")


def _require_servers_kept(path: Path, instance: Instance) -> None:
    """The reader of a CSV file knows only the servers that it meets, and numbers them so."""
    met = list(dict.fromkeys(request.server for request in instance.requests))
    if met != list(range(len(instance.rates))) and not _is_against_a_built_in(instance):
        raise _lost(path, "this instance's idle servers, or the order of its servers")
    read_back = [composed(without_controls(label).strip()) for label in instance.labels]
    if len(set(read_back) - {""}) < len(read_back):
        raise _lost(path, "these labels apart")
    if tuple(read_back) != instance.labels:
        warnings.warn("CSV respells labels with control characters or blanks", stacklevel=1)


def _is_against_a_built_in(instance: Instance) -> bool:
    """At equal rates, no built-in policy tells servers apart, or uses one that has no requests."""
    policy = instance.origin.get("policy")
    return isinstance(policy, dict) and policy.get("built_in") is True


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Write JSON or CSV, as the name's ending says. CSV is refused if it would lose something."""
    path, rows = check_target(Path(path), *ENDINGS), instance_rows(instance)
    if _is_csv(path):
        require_room(path, instance.transfer_cost, instance.rates)
        _require_servers_kept(path, instance)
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
