"""What is known of each format: the shape of a log's line, or the header of a public trace.

Most tables need no entry, as `roles` knows the names of their fields.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from replication.traces.layout import NO_COLUMN


@dataclass(frozen=True)
class Format:
    """What is known in advance about one kind of log or table."""

    name: str
    line: str = ""
    """A pattern whose groups are the fields, for lines whose runs of blanks are one space."""
    spaced: tuple[str, ...] = ()
    """The first fields, where splitting at spaces can replace the slower pattern."""
    derived: Mapping[str, pl.Expr] = field(default_factory=dict)
    header: str = ""
    """Names that together tell this trace from other tables."""
    roles: Mapping[str, str] = field(default_factory=dict)
    reads: tuple[str, ...] = ()
    unit: str | None = None
    usual_unit: str = "s"
    """For times that do not count from a known epoch."""
    caveat: str = ""

    @property
    def is_table(self) -> bool:
        return not self.line or _COMMA in self.line


_COMMA, _FIELD, _NUMBER = '"? ?[,; ] ?"?', "[^ ]+", "[0-9]+"
_LAST = f'{_NUMBER}"?[,;]?$'
_BRACKETED = r"\[(?<time>[0-9]+[/-][^\]]+)\]"
_ISO_TIME = "[0-9]{4}-[0-9-]+T[0-9:.]+(?:Z|[+-][0-9:]+)"
_REQUEST = rf'"(?<method>[A-Z]+|-) (?<url>{_FIELD})(?: HTTP/[0-9.]+| -)?"'
_WHOLE_TIME = {"time": pl.col("time").cast(pl.Int64, strict=False)}
_WEB_TIME = {
    "time": pl.coalesce(
        pl.col("time").str.to_datetime(form, time_unit="us", strict=False)
        for form in ("%d/%b/%Y:%H:%M:%S%.f %z", "%Y-%m-%dT%H:%M:%S%.f%#z")
    )
}
# The client is the first of the addresses before the identity and the user, whatever comes
# before them. Only a user's name may hold spaces, and none of its words is a lone dash.
_WORD = "(?:[^ -][^ ]*|-[^ ]+)"
_CLIENT = (
    r'(?:^|[ "(|])([^ ,"()|-][^ ,"()|]*)(?:, ?[^ ,]+)*[")]? '
    rf"(?:- {_WORD}(?: {_WORD})*|{_FIELD} {_FIELD})$"
)
_FROM_GREP = r"^[^ :]*[._]log(?:[._-][0-9]+)*(?:\.gz)?:"  # such as `access.log.1:`
_BLOCK_TRACE = {"server": "hostname", "object": "offset", "method": "type"}

LOGS = (  # where two fit as many lines, the earlier one is taken
    Format(
        "ibm",
        rf"^{_NUMBER} (?i:REST\.[A-Z]+\.[A-Z]+) ",
        spaced=("time", "operation", "object"),
        derived=_WHOLE_TIME,
        unit="ms",
    ),
    Format(
        "haproxy",
        rf"(?:^|[ |])(?<client>{_FIELD}):{_NUMBER} {_BRACKETED} (?<frontend>{_FIELD}) "
        rf"(?<backend>[^ /]+)/(?<backend_server>{_FIELD}) [-+0-9/]+ (?<status>-?{_NUMBER}) "
        rf'[^"]*{_REQUEST}',
        derived={
            "time": pl.col("time").str.to_datetime(
                "%d/%b/%Y:%H:%M:%S%.f", time_unit="us", strict=False
            ),
            "client": pl.col("client").str.replace(_FROM_GREP, ""),
        },
    ),
    Format(
        "envoy",
        rf"\[(?<time>{_ISO_TIME})\] {_REQUEST} (?<status>{_NUMBER}) {_FIELD} "
        rf'(?:{_FIELD} {_FIELD} ".*?" )?(?:[-0-9]+ ){{4}}"(?<client>[^"]*)" ".*?" "[^"]*" '
        rf'"(?<authority>[^"]*)" "(?<upstream>[^"]*)"(?: (?:{_FIELD} ){{3}}(?<peer>{_FIELD}))?',
        # Istio adds the peer's address, which stands in where no client was forwarded.
        derived={
            **_WEB_TIME,
            "client": pl.when(pl.col("client") == "-")
            .then(pl.col("peer").fill_null("-"))
            .otherwise("client"),
        },
    ),
    Format(
        "elb",
        rf"(?<time>{_ISO_TIME}) (?<balancer>{_FIELD}) (?<client>{_FIELD}):{_NUMBER} "
        rf"(?<target>{_FIELD}) (?:[-0-9.]+ ){{3}}(?<status>{_NUMBER}|-) "
        rf"(?:[-0-9]+ ){{3}}{_REQUEST}",
        derived=_WEB_TIME,
    ),
    Format(
        "web-log",
        rf'^(?<client>{_FIELD} {_FIELD} .+?) {_BRACKETED} "(?<method>{_FIELD}) (?<url>.+?)'
        r'(?: HTTP/[0-9.]+)?" (?<status>[0-9]{3}|-)'
        r'(?:$| (?:.*" "(?<forwarded_for>(?:[0-9a-f]*[.:]){3}[0-9a-f.:, ]+)"$)?)',
        derived={
            **_WEB_TIME,
            "leading_address": pl.col("client").str.extract(r"^([0-9.:a-f]+) \(?[0-9]+\.[0-9]+\."),
            "client": pl.coalesce(
                pl.col("client").str.replace(_FROM_GREP, "").str.extract(form)
                for form in (_CLIENT, f"^({_FIELD})")
            ),
        },
    ),
    Format(
        "s3",
        rf"^{_FIELD} (?<bucket>{_FIELD}) {_BRACKETED} (?<remote_ip>{_FIELD}) "
        rf"(?<requester>{_FIELD}) {_FIELD} (?<operation>[A-Z0-9]+\.{_FIELD}) (?<key>{_FIELD}) "
        r'(?:".*?"|-) (?<status>[0-9]{3}|-)(?: |$)',
        derived=_WEB_TIME,
    ),
    Format(
        "squid",
        rf"(?:^|: )(?<time>{_NUMBER}\.{_NUMBER}) -?{_NUMBER} (?<client>{_FIELD}) "
        rf"[A-Z_]+/(?<status>{_NUMBER}) {_NUMBER} (?<method>{_FIELD}) (?<url>{_FIELD})",
        unit="s",
    ),
    Format(
        "twitter",
        _COMMA.join(
            [
                f'^"?(?<time>{_NUMBER})',
                "(?<key>.+?)",  # it may hold commas
                _NUMBER,
                _NUMBER,
                f"(?<client_id>{_NUMBER})",
                "(?<operation>(?i:gets?|set|add|replace|cas|append|prepend|delete|incr|decr))",
                _LAST,
            ]
        ),
        derived=_WHOLE_TIME,
    ),
    Format(
        "msr",
        _COMMA.join(
            [
                *(f'^"?(?<time>{_NUMBER})', '(?<hostname>[^,; "]+)', f"(?<disk>{_NUMBER})"),
                *("(?<type>(?i:read|write))", f"(?<offset>{_NUMBER})", _NUMBER, _LAST),
            ]
        ),
        derived=_WHOLE_TIME,
        roles=_BLOCK_TRACE,
        unit="filetime",
    ),
)

_COUNTS = "op_count is ignored: each row is one read"
TABLES = (
    Format("MSR", header="hostname disknumber type offset", roles=_BLOCK_TRACE, unit="filetime"),
    Format("SkyStore", header="timestamp op issue_region obj_key", usual_unit="ms"),
    Format("Meta's CDN", header="cachekey optype objectsize", roles={"method": NO_COLUMN}),
    Format("Meta's key-value", header="op_time key op op_count", caveat=_COUNTS),
    Format("Meta's storage", header="op_time block_id op_name op_count", caveat=_COUNTS),
    Format("libCacheSim", header="time object size next_access_vtime"),
    Format("CloudPhysics", header="version time op size lbn", reads=("8", "08", "28", "88", "A8")),
)
OPTIONAL_FIELDS = ("forwarded_for", "leading_address")
"""Other addresses that a web log may have, and that could be its client."""
ORACLE_GENERAL = Format("oracle-general", unit="s")
ANY_TABLE = Format("table")
