"""One trace, written in each format that replicheck reads."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import polars as pl
import zstandard

START = 1_709_251_100  # 100 s before the end of 29 February 2024


class Row(NamedTuple):
    second: int
    server: int
    object: int
    read: bool = True

    @property
    def epoch(self):
        return START + self.second

    @property
    def when(self):
        return datetime.fromtimestamp(self.epoch, UTC)

    @property
    def ip(self):
        return f"203.0.113.{self.server}"

    @property
    def filetime(self):
        return (self.epoch + 11_644_473_600) * 10**7

    def verb(self, read="GET", write="PUT"):
        return read if self.read else write

    def clf(self, client=None, identity="- -"):
        local = self.when.astimezone(timezone(timedelta(hours=self.server % 3)))
        return (
            f"{client or self.ip} {identity} [{local:%d/%b/%Y:%H:%M:%S %z}] "
            f'"{self.verb()} /{self.object} HTTP/1.1" 200 7'
        )


def lines(line, *header, only_reads=False, **options):
    def write(rows):
        body = [line(row) for row in rows if row.read or not only_reads]
        return "".join(f"{text}\n" for text in (*header, *body)).encode(), options

    return write


def timed(time, name="time", **options):
    return lines(
        lambda r: f"{time(r)},{r.server},{r.object},{r.verb()}", f"{name},server,key,op", **options
    )


def parquet(record):
    def write(rows):
        pl.DataFrame([record(row) for row in rows]).write_parquet(buffer := io.BytesIO())
        return buffer.getvalue(), {}

    return write


def oracle_general(rows):
    return b"".join(struct.pack("<IQIq", r.epoch, r.object, 9, -1) for r in rows if r.read), {}


def nested(r):
    return {
        "ts": r.epoch,
        "req": {"remote_addr": f"{r.ip}:80", "method": r.verb(), "uri": r.object},
    }


WITH_SERVERS = {
    "csv": timed(lambda r: r.second),
    "ms": timed(lambda r: r.epoch * 10**3),
    "us": timed(lambda r: r.epoch * 10**6),
    "ns": timed(lambda r: r.epoch * 10**9),
    "decimals": timed(lambda r: f"{r.epoch}.250"),
    "unit in the name": timed(lambda r: r.second * 1000, "Time (ms)"),
    "filetime": timed(lambda r: r.filetime),
    ".NET ticks": timed(lambda r: (r.epoch + 62_135_596_800) * 10**7),
    "filetime from 0": timed(lambda r: r.second * 10**7, time_unit="filetime"),
    "compact": timed(lambda r: f"{r.when:%Y%m%d%H%M%S}"),
    "compact with ms": timed(lambda r: f"{r.when:%Y%m%d%H%M%S}125"),
    "compact, from a spreadsheet": timed(
        lambda r: f"2.{r.when:%Y%m%d%H%M%S}E+13".replace(".2", ".", 1)
    ),
    "basic ISO": timed(lambda r: f"{r.when:%Y%m%dT%H%M%SZ}"),
    "ISO with ns": timed(lambda r: f"{r.when:%Y-%m-%dT%H:%M:%S}.123456789Z"),
    "HTTP dates": timed(lambda r: f'"{r.when:%a, %d %b %Y %H:%M:%S} GMT"'),
    "date and time": timed(lambda r: f"{r.when:%Y-%m-%d,%H:%M:%S}", "date,time"),
    "time and day": timed(lambda r: f"{r.when:%H%M%S,%Y%m%d}", "Time,Day"),
    "date named": timed(lambda r: f"{r.when:%d.%m.%Y,%H:%M:%S}", "date,time", time_column="date"),
    "both named": timed(lambda r: f"{r.when:%Y-%m-%d,%H:%M:%S}", "d,t", time_column="d,t"),
    "quoted": lines(
        lambda r: f'"{r.second}";"{r.server}";"a;""b""\nc";"{r.object}";"{r.verb()}"',
        '"time";"server";"note";"object";"method"',
    ),
    "stray quotes": lines(
        lambda r: f'{r.second}\t{r.server}\t"cut\t{r.object}\t{r.verb()}',
        "time\tserver\tagent\tobject\tmethod",
    ),
    "aligned": lines(
        lambda r: f"{r.second:9} {r.server:<4}\t{r.object}  {r.verb('r', 'w')}",
        "# made by a script",
        "#  time server object op",
    ),
    "no header": lines(
        lambda r: f"{r.object}|x|{r.verb('fetch', 'store')}|{r.second}|{r.server}",
        columns="object,-,method,time,server",
        reads="fetch",
    ),
    "odd method column": lines(
        lambda r: f"{r.second},{r.server},{r.object},{r.verb('Read', 'Write')}", "ts,node,key,kind"
    ),
    "write flag": lines(
        lambda r: f"{r.second},{r.server},{r.object},{r.verb(0, 1)}", "ts,node,key,is_write"
    ),
    "caddy": lines(lambda r: json.dumps(nested(r)), '{"ts": 1, "msg": "started"}'),
    "nginx json": lines(
        lambda r: json.dumps(
            {
                "time_iso8601": r.when.isoformat(),
                "host": f"site{r.second % 2}.example",
                "remote_addr": r.ip,
                "request": f"{r.verb()} /{r.object} HTTP/2.0",
            }
        )
    ),
    "cloudfront": lines(
        lambda r: (
            f"{r.when:%Y-%m-%d}\t{r.when:%H:%M:%S}\tE{r.server}\t::1\t{r.verb()}\t/{r.object}"
        ),
        "#Version: 1.0",
        "#Fields: date time x-edge-location c-ip cs-method cs-uri-stem",
    ),
    "iis": lines(
        lambda r: f"{r.when:%Y-%m-%d %H:%M:%S} ::1 {r.verb()} /{r.object} {r.ip}\n#Date: a b",
        "#Software: IIS",
        "#Date: 2024-02-29 00:00:00",
        "#Fields: date time s-ip cs-method cs-uri-stem c-ip",
    ),
    "parquet": parquet(
        lambda r: {"time": r.when, "site": r.server, "key": r.object, "op": r.verb()}
    ),
    "nested parquet": parquet(nested),
    "common": lines(Row.clf, "starting with fields=id,date,title"),
    "user with spaces": lines(lambda r: r.clf(identity="- Ada M Byron")),
    "identity": lines(lambda r: "site:80 " + r.clf(identity="ada ada")),
    "vhost": lines(lambda r: f'site.example:443 {r.clf()} "-" "a \\"b\\" c"'),
    "syslog": lines(lambda r: f"<190>1 {r.when.isoformat()} web nginx - - - {r.clf()}"),
    "grep": lines(lambda r: f"logs/access.log.{r.second % 7}:{r.clf()}"),
    "compose": lines(lambda r: f"web_1  | {r.clf()}"),
    "docker": lines(lambda r: json.dumps({"time": "2024-03-01T00:00:00Z", "log": r.clf() + "\n"})),
    "ports": lines(lambda r: r.clf(f"[2001:db8::{r.server}]:{1024 + r.second % 999}")),
    "forwarded": lines(lambda r: "site " + r.clf(r.ip + ", 10.0.0.1" * (r.second % 3))),
    "s3": lines(
        lambda r: (
            f"owner bucket [{r.when:%d/%b/%Y:%H:%M:%S %z}] {r.ip} - ID REST.{r.verb()}.OBJECT "
            f'{r.object} "{r.verb()} /bucket/{r.object}?x={r.second} HTTP/1.1" 200 - 7 7'
        )
    ),
    "squid": lines(
        lambda r: f"{r.epoch}.500 {r.second:6} {r.ip} TCP_MISS/200 7 {r.verb()} /{r.object} - X/- -"
    ),
    "skystore": lines(
        lambda r: f"{r.second * 1000},{r.verb()},gcp:{r.server},{r.object},7",
        "timestamp,op,issue_region,obj_key,size",
    ),
    "azure": lines(
        lambda r: f"{r.epoch}000,{r.server},{r.object},{r.read},{not r.read}",
        "Timestamp,AnonRegion,AnonBlobName,Read,Write",
    ),
    "meta storage": lines(
        lambda r: (
            f"{r.epoch},{r.object},{r.verb('getChunkData', 'putChunk')}.Permanent,2,{r.server}"
        ),
        "op_time,block_id,op_name,op_count,host_name",
    ),
    "twitter": lines(
        lambda r: f"{r.second},a,b:{r.object},9,9,{r.server},{r.verb('gets', 'cas')},0"
    ),
    "msr": lines(
        lambda r: f"{r.filetime},h{r.server},0,{r.verb('Read', 'Write')},{r.object},512,3"
    ),
}
WITHOUT_SERVERS = {
    "ibm": lines(lambda r: f"{r.second * 1000} REST.{r.verb()}.OBJECT {r.object} 7"),
    "meta key-value": lines(
        lambda r: f"{r.second},{r.object},8,{r.verb('GET_LEASE', 'SET')},1,7",
        "op_time,key,key_size,op,op_count,size",
    ),
    "meta cdn": lines(
        lambda r: f"{r.epoch}000,{r.object},1,7",
        "timestamp,cacheKey,OpType,objectSize",
        only_reads=True,
    ),
    "libcachesim": lines(
        lambda r: f"{r.second}, {r.object}, 7, -1",
        "# time, object, size, next_access_vtime",
        only_reads=True,
    ),
    "cloudphysics": lines(
        lambda r: f"1,{r.second},{r.verb('28', '2a')},512,{r.object}", "version,time,op,size,lbn"
    ),
    "oracle general": oracle_general,
}
FORMATS = WITH_SERVERS | WITHOUT_SERVERS


def tar(*files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in files:
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


PACKINGS = {
    "none": bytes,
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": zstandard.compress,
    "pzstd": lambda data: struct.pack("<3I", 0x184D2A50, 4, 0) + zstandard.compress(data),
    "tar": lambda data: tar(("logs/._a", b"\0\5"), ("logs/a", data)),
    "tar.gz": lambda data: gzip.compress(tar(("a", data)), mtime=0),
    "gz in tar": lambda data: tar(("a.gz", gzip.compress(data, mtime=0))),
}
SAMPLE = [Row(0, 1, 5), Row(40, 2, 5), Row(45, 2, 6, False), Row(130, 3, 5), Row(300, 1, 5)]
