"""Which field is the time, the server, the object and the method, and which rows are reads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from replication.errors import InputError
from replication.traces.layout import NO_COLUMN, Layout, composed, words
from replication.traces.rows import Fields

# Names without case or punctuation, the likeliest first.
CLIENTS = """client clientid clientip cip remoteip remoteaddr remoteaddress remotehost clientaddr
    clientaddress clienthost sourceip sourceipaddress srcip ip httprequestremoteaddr forwardedfor
    xforwardedfor httpxforwardedfor leadingaddress""".split()
_NAMES = {
    "time": """time timestamp datetime ts date optime eventtime timelocal timeiso8601 unixtime epoch
        clocktime starttime startutc edgestarttimestamp""".split(),
    "server": [
        *"server host site node client serverid issueregion anonregion xedgelocation".split(),
        *CLIENTS[1:],
        "hostname",
    ],
    "object": """object objectid key uri url path httprequesturi objid objkey objectkey cachekey
        anonblobname blobname blockid lbn csuristem csuri requesturi requesturl
        requestpath clientrequesturi""".split(),
    "method": """method operation op httprequestmethod csmethod requestmethod httpmethod opname
        opcode clientrequestmethod""".split(),
    "status": """status statuscode scstatus httpstatus httpstatuscode httpcode httpresponsestatus
        httpresponsestatuscode responsestatus responsecode edgeresponsestatus""".split(),
    "prediction": ["prediction"],
}
_PART_OF = {"clock": "time", "scope": "object"}
READS = """GET READ R GETS GET_LEASE GETOBJECT GETBLOB REST.GET.OBJECT WEBSITE.GET.OBJECT
    GETCHUNKDATA.PERMANENT GETCHUNKDATA.TEMP GETCHUNKDATA.NOTINITIALIZED""".split()
_METHOD = (
    r"(?i)(rest\.)?(gets?|read|put|post|head|delete|patch|set|write|update|insert)"
    r"(\.?object|blob|_lease)?"
)
_YES, _NO = ["TRUE", "1", "YES", "T", "Y"], ["FALSE", "0", "NO", "F", "N"]
_FLAGS = {"read": _YES, "isread": _YES, "write": _NO, "iswrite": _NO}
_UNIT_IN_NAME = re.compile(
    r"(?:time|timestamp|ts|epoch|unixtime)(?:in)?(?:(?P<s>s|secs?|seconds)|(?P<ms>ms|msec|millis"
    r"|milliseconds)|(?P<us>[uμ]s|usec|micros|microseconds)|(?P<ns>ns|nsec|nanos|nanoseconds))"
)
_CLOCKS = ("time", "clock", "timeofday", "hour", "timestamp")
_CLOCK = (
    r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm]|Z|[+-][\d:]+)?"
    r"|([01]\d|2[0-3])([0-5]\d){2}([.,]\d+|\d{3})?"
)
_DAY = r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|\d{5,8}|[A-Za-z]{3,9} \d\d?, \d{4}|\d\d?[A-Za-z]{3}\d+"
_SMALL_NUMBER = r"(\d{1,6})([.,]\d+)?"
_SCOPES = (  # the names of objects, and of the fields within which those are counted
    (
        "offset lba lbn sector block blockid",
        "disk disknumber diskid volume volumeid device deviceid lun asu",
    ),
    ("key objkey objectkey object blobname", "bucket bucketname containername"),
)
_REQUEST_LINE = r"[A-Z]+ \S+ HTTP/[\d.]+|-"


@dataclass(frozen=True)
class Roles:
    """The position of the field that has each role, and how to read it."""

    positions: dict[str, int]
    """Beside the roles: `clock` is a time of day for the date in `time`, `scope` is the disk or
    bucket of the object, and `client` replaces a server that is the one name of the site."""
    reads: Sequence[str]
    unit: str | None
    """Of the times, if their field's name gives it."""
    rivals: dict[str, list[int]]
    """The other fields that have a usual name for each role."""
    clock_digits: int
    """The width to which a time of day that is only digits is padded."""
    ignores_scope: bool
    """Whether the user named one column as the object, so that its `scope` only earns a warning."""


def plain(name: str) -> str:
    """Return a name without letter case or punctuation."""
    return re.sub(r"[\W_]+", "", composed(name).casefold())


def _usual(role: str, names: Sequence[str]) -> list[int]:
    """The positions of the fields with a usual name. The last part of a nested key counts too."""
    ranks: dict[int, tuple[int, int]] = {}
    for index, name in enumerate(names):
        for nested, word in enumerate((plain(name), plain(name.rpartition(".")[2]))):
            if word in _NAMES[role]:
                ranks.setdefault(index, (nested, _NAMES[role].index(word)))
            elif role == "time" and _UNIT_IN_NAME.fullmatch(word):
                ranks.setdefault(index, (nested, len(_NAMES[role])))
    return sorted(ranks, key=ranks.__getitem__)


def _named(name: str, names: Sequence[str]) -> list[int]:
    exact = [index for index, other in enumerate(names) if other.strip() == name.strip()]
    return exact or [i for i, other in enumerate(names) if plain(other) == plain(name) != ""]


def time_positions(names: Sequence[str], layout: Layout) -> list[int]:
    """Return the positions of the fields that may be the time, the likeliest first."""
    if not layout.time_column:
        return _usual("time", names)
    return _named(layout.time_column, names) or _named(words(layout.time_column)[0], names)


def is_header(names: Sequence[str], layout: Layout) -> bool:
    """Tell whether a line names a time. Data does not, even if `--time-column` repeats it."""
    numbered = any(list(names) == [str(i + n) for i in range(len(names))] for n in (0, 1))
    times = [names[index] for index in time_positions(names, layout)]
    return any(numbered or not re.fullmatch(r"[\d\W]*(\dT\d[\d\W]*Z?)?", name) for name in times)


def known(names: Sequence[str], layout: Layout) -> int:
    """Count the names that are usual for some role."""
    return len(
        {*time_positions(names, layout), *(i for role in _NAMES for i in _usual(role, names))}
    )


def assign(fields: Fields, layout: Layout) -> Roles:
    """Give each role a field: by option, else by name, else by content."""
    names, positions, rivals = fields.names, dict[str, int](), dict[str, list[int]]()
    options = layout.given().items()
    given = {**fields.known.roles, **{key.removesuffix("_column"): name for key, name in options}}
    if "," in given.get("time", "") and not _named(given["time"], names):
        given["time"], given["clock"] = given["time"].split(",", 1)
    if "," in given.get("object", "") and not _named(given["object"], names):
        given["scope"], given["object"] = given["object"].split(",", 1)
    for role in (*_NAMES, *_PART_OF):
        if given.get(role) == NO_COLUMN and role != "time":
            continue
        found = _named(given[role], names) if role in given else _candidates(role, fields)
        found = [index for index in found if role in given or index not in positions.values()]
        if not found and (role in given or role == "time"):
            raise _no_column(role, given.get(role, role), fields)
        same = [index for index in found if plain(names[index]) == plain(names[found[0]])]
        if len(same) > 1 and role != "status":
            raise InputError(f"{len(same)} columns are named {plain(names[found[0]])!r}")
        if found:
            positions[role], rivals[role] = found[0], found[1:]
    _pair_date_and_clock(fields, positions, layout)
    _by_content(fields, positions, [role for role in ("method", "object") if role not in given])
    _find_scope(fields, positions)
    if "server" in positions and plain(names[positions["server"]]) == "host":
        clients = [index for index in rivals["server"] if is_client(names[index])]
        positions |= {"client": clients[0]} if clients else {}
    if "method" not in positions:
        layout.refuse("a file without a method; name its column with --method-column", "reads")
    unit = _UNIT_IN_NAME.fullmatch(plain(names[positions["time"]]))
    return Roles(
        positions,
        reads=_reads(fields, positions, layout),
        unit=unit.lastgroup if unit else None,
        rivals=rivals,
        clock_digits=_clock_digits(fields, positions, layout),
        ignores_scope=bool(layout.object_column) and "scope" not in given,
    )


def _no_column(role: str, name: str, fields: Fields) -> InputError:
    missing = f"there is no column {name!r} among {', '.join(fields.names)[:300]}"
    advice = f"name it with --{_PART_OF.get(role, role)}-column"
    if fields.kind == "json-lines":
        return InputError(
            f"{missing}. Text before a line's JSON is not read, so the {role} must be under one of "
            f"its keys; if it is, {advice}"
        )
    return InputError(f"{missing}; {advice}")


def is_client(name: str) -> bool:
    """Tell whether a field of this name holds a client's address."""
    return plain(name.rpartition(".")[2]) in CLIENTS


def _candidates(role: str, fields: Fields) -> list[int]:
    found = _usual(role, fields.names) if role in _NAMES else []
    if role == "server" and fields.kind == "json-lines":  # there, a host is the site asked for
        found.sort(key=lambda i: plain(fields.names[i].rpartition(".")[2]) in ("host", "hostname"))
    return found


def _holds(fields: Fields, index: int, pattern: str) -> bool:
    """Whether most of a field's first values fit."""
    values = fields.sample[index][:100]
    return sum(bool(re.fullmatch(pattern, value)) for value in values) > len(values) / 2


def _pair_date_and_clock(fields: Fields, positions: dict[str, int], layout: Layout) -> None:
    """Join a date and a time of day. Alone, `235930` would pass for a number of seconds."""
    if "clock" in positions:
        return
    time = positions["time"]
    named = [(index, plain(name)) for index, name in enumerate(fields.names)]
    dated = [index for index, name in named if re.search("date|day", name) and index != time]
    days = [index for index in dated if _holds(fields, index, _DAY)]
    clocks = [index for index, name in named if name in _CLOCKS or index == time]
    clocks = [index for index in clocks if _holds(fields, index, _CLOCK)]
    has_unit = layout.time_unit or fields.known.unit or _UNIT_IN_NAME.fullmatch(named[time][1])
    if has_unit and _holds(fields, time, r"[\d.,]+") and not _holds(fields, time, r"(19|20)\d{6}"):
        return
    is_small_number = _holds(fields, time, _SMALL_NUMBER)
    is_date = _holds(fields, time, _DAY)
    if is_small_number and not re.search("date|day", named[time][1]):
        is_date = False
    if days and (time in clocks or (is_small_number and layout.date_format)):
        positions |= {"time": days[0], "clock": time}
    elif is_date and (others := [index for index in clocks if index != time]):
        positions["clock"] = others[0]
    elif is_small_number:
        for index in dated:
            is_day = index in days or named[index][1] in ("date", "day")
            if is_day and _may_be_time_of_day(fields.sample[time], fields.sample[index]):
                raise InputError(
                    f"{fields.names[time].strip()!r} may be a time of day on the date in "
                    f"{fields.names[index].strip()!r}; pass --date-format, such as "
                    "'%Y-%m-%d %H%M%S', or --time-unit if it alone is the time"
                )


def _may_be_time_of_day(times: Sequence[str], days: Sequence[str]) -> bool:
    """Tell whether the numbers are spelt like a clock, or start again whenever the day changes."""
    wholes = [found[1] for time in times if (found := re.fullmatch(_SMALL_NUMBER, time))]
    if all(re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", whole) for whole in wholes):
        return True
    if max(map(len, wholes)) > 4 and all(re.fullmatch(_CLOCK, w.zfill(6)) for w in wholes):
        return True
    steps = pairwise(zip(map(int, wholes), days, strict=False))
    day_changes = [day != before for (earlier, before), (time, day) in steps if time < earlier]
    return bool(day_changes) and all(day_changes)


def _clock_digits(fields: Fields, positions: dict[str, int], layout: Layout) -> int:
    """Return the width of `hhmmss` or `hhmm`, whose leading zeros a spreadsheet drops."""
    if "clock" not in positions:
        return 0
    if layout.date_format:
        parts = re.search("%H%M(%S)?", layout.date_format)
        return len(parts[0]) if parts else 0
    is_long = any(re.fullmatch(r"\d{5,6}", value) for value in fields.sample[positions["clock"]])
    return 6 if is_long else 0


def _find_scope(fields: Fields, positions: dict[str, int]) -> None:
    """Find the field within which objects are named: equal offsets on two disks are two blocks."""
    if "object" not in positions or "scope" in positions:
        return
    names = [plain(name.rpartition(".")[2]) for name in fields.names]
    for objects, scopes in _SCOPES:
        if names[positions["object"]] in objects.split():
            for index, name in enumerate(names):
                if name in scopes.split() and index not in positions.values():
                    positions.setdefault("scope", index)


def _by_content(fields: Fields, positions: dict[str, int], open_roles: Sequence[str]) -> None:
    """Writes must not count as reads just because their column has an unusual name."""
    wanted = set(open_roles) - positions.keys()
    for index in sorted(set(range(len(fields.names))) - set(positions.values())):
        values = {value.upper() for value in fields.sample[index]}
        is_flag = plain(fields.names[index]) in _FLAGS and values <= {*_YES, *_NO}
        is_method = values == {"R", "W"} or _holds(fields, index, _METHOD)
        if values and "method" in wanted and (is_flag or is_method):
            positions["method"] = index
            wanted.remove("method")
        elif wanted and holds_requests(fields, index):
            positions |= dict.fromkeys(wanted, index)
            return


def holds_requests(fields: Fields, index: int) -> bool:
    """Tell whether a field has the form `GET /path HTTP/1.1`."""
    return bool(set(fields.sample[index]) - {"-"}) and _holds(fields, index, _REQUEST_LINE)


def _reads(fields: Fields, positions: dict[str, int], layout: Layout) -> Sequence[str]:
    if layout.reads:
        return [word.upper() for word in words(layout.reads)]
    flag = _FLAGS.get(plain(fields.names[positions["method"]])) if "method" in positions else None
    return [*(flag or fields.known.reads), *READS]
