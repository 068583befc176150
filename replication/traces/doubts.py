"""What a file leaves open, where a wrong guess would give a wrong result.

Each doubt is a sentence that names the option that settles it. `trace` warns of them, since it is
there to show how a file is read. `run` and `sweep` refuse.
"""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from replication.traces.formats import ANY_TABLE
from replication.traces.layout import Layout
from replication.traces.roles import Roles, plain
from replication.traces.rows import Fields
from replication.traces.times import Times

_NO_LABELS = re.compile(
    r"size|bytes|length|latency|duration|elapsed|time(stamp)?$|^date|count$|agent|^note|^comment"
)
_SURELY_SAMPLED = 100  # rows; a column with fewer was seen whole
_FIFTY_YEARS = 50 * 365 * 86400
_INVISIBLE = (
    r"\x1b\[[0-9;]*m"  # a colour code
    r"|[\p{Cc}\p{Cf}\p{Default_Ignorable_Code_Point}\p{Noncharacter_Code_Point}]"
)


def spare_columns(fields: Fields, roles: Roles) -> dict[str, Sequence[str]]:
    """Return the first values of each column that has no role, but could hold labels."""
    if fields.known is not ANY_TABLE:
        return {}
    known = {*roles.positions.values(), *(i for rivals in roles.rivals.values() for i in rivals)}
    return {
        name.strip(): fields.sample[index]
        for index, name in enumerate(fields.names)
        if index not in known and plain(name) and not _NO_LABELS.search(plain(name))
    }


def unrecognised(role: str, names: Sequence[str]) -> str:
    """Say that one of these columns may have the role."""
    return (
        f"no {role} column was recognised; if it is {' or '.join(map(repr, names))[:300]}, "
        f"name it with --{role}-column, and otherwise give that option -"
    )


def about_columns(fields: Fields, roles: Roles, layout: Layout) -> Iterator[str]:
    """Yield a doubt for each role that a column of an unusual name may have."""
    spare = spare_columns(fields, roles)
    for role, could_be in (("prediction", _could_be_predictions), ("object", _could_be_objects)):
        if role not in roles.positions and f"{role}_column" not in layout.given():
            if names := [name for name, values in spare.items() if could_be(name, values)]:
                yield unrecognised(role, names)


def _could_be_predictions(name: str, values: Sequence[str]) -> bool:
    words = {value.lower() for value in values}
    return bool(words and (words <= {"within", "beyond"} or re.search("(?i)^pred|predict", name)))


def _could_be_objects(name: str, values: Sequence[str]) -> bool:
    """A column with one value, or with a new one in each row, tells no objects apart."""
    return len(values) >= _SURELY_SAMPLED or 1 < len(set(values)) < len(values)


def about_times(fields: Fields, roles: Roles, times: Times) -> Iterator[str]:
    """Yield the reasons to think that bare numbers are not the times of the reads in seconds."""
    if not times.is_bare:
        return
    if (int(times.ticks.max()) - int(times.ticks.min())) * times.tick > _FIFTY_YEARS:
        yield "as seconds, the times span over 50 years; remove a stray one, or pass --time-unit"
    for index in roles.rivals["time"]:
        if index not in roles.positions.values() and plain(fields.names[index]) != "date":
            both = (repr(fields.names[i].strip()) for i in (roles.positions["time"], index))
            yield f"the time may be in {' or in '.join(both)}; name it with --time-column"


def about_labels(frame: pl.DataFrame, layout: Layout, objects: Sequence[str]) -> Iterator[str]:
    """Yield the labels that look alike, and matter to the `objects`; none stands for all."""
    if "server" in frame.columns and not layout.server_column:
        reads = frame.filter(pl.col("object").is_in(objects)) if objects else frame
        servers = reads["server"].unique(maintain_order=True)
        folded = _visible(servers).str.normalize("NFKC").str.to_lowercase()
        for names in _alike(servers, folded)[:3]:
            yield _lookalikes("server", names, "letter case, width or invisible characters")
    labels = frame["object"].unique()
    if not layout.object_column and labels.str.contains(_INVISIBLE).any():
        groups = _alike(labels.sort(), _visible(labels.sort()))
        for names in [g for g in groups if not objects or not set(g).isdisjoint(objects)][:3]:
            yield _lookalikes("object", names, "invisible characters")


def _visible(labels: pl.Series) -> pl.Series:
    return labels.str.replace_all(_INVISIBLE, "").str.strip_chars()


def _alike(labels: pl.Series, folded: pl.Series) -> list[list[str]]:
    frame = pl.DataFrame({"label": labels, "folded": folded}).filter(folded.is_duplicated())
    return frame.group_by("folded", maintain_order=True).agg("label")["label"].to_list()


def _lookalikes(role: str, names: Sequence[str], difference: str) -> str:
    return (
        f"the {role}s {' and '.join(map(ascii, names[:3]))} differ only in {difference}; spell "
        f"them alike, or name their column with --{role}-column to keep them apart"
    )
