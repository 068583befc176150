"""Files that could be read in a wrong way without any error, and other spellings of each kind."""

import json
import random
import struct
import warnings

import pytest

from replication import InputError
from replication.files import read_instance
from replication.files.lines import MAX_LINE
from replication.traces import summarise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        data = lines[0] if isinstance(lines[0], bytes) else "\n".join([*lines, ""]).encode()
        (path := tmp_path / "log").write_bytes(data)
        return path

    return save


def shape(summary):
    return summary.reads, summary.servers, summary.span_seconds


def s3_line(second, bucket):
    when = f"[01/Feb/2023:10:00:0{second} +0000]"
    return f'own {bucket} {when} 192.0.2.9 me R1 REST.GET.OBJECT 512 "GET /512 HTTP/1.1" 200 -'


SCOPED = {
    "msr": ("", lambda t, scope: f"12816640{t}000000000,prn,{scope},Read,512,64,9"),
    "msr with a header": (
        "Timestamp,Hostname,DiskNumber,Type,Offset",
        lambda t, scope: f"12816640{t}000000000,prn,{scope},Read,512",
    ),
    "s3": ("", s3_line),
    "volumes": ("time,host,volume_id,lbn", lambda t, scope: f"{t},a,{scope},512"),
    "buckets": ("", lambda t, scope: json.dumps({"ts": t, "s3": {"bucket": scope, "key": "512"}})),
}


@pytest.mark.parametrize("kind", SCOPED)
def test_equal_names_on_different_disks_or_buckets_are_different_objects(saved, kind):
    header, line = SCOPED[kind]
    with pytest.warns(UserWarning, match="kept apart"):
        summary = summarise(saved(header, *map(line, range(4), "3778")))
    assert summary.hottest == [("7:512", 2), ("512", 1), ("8:512", 1)]
    assert summarise(saved(header, *map(line, range(2), "33"))).hottest == [("512", 2)]


def test_the_option_says_whether_disks_are_merged(saved):
    log = saved("time,host,device,sector", "0,a,sda,8", "1,a,sdb,8", "3,b,sdb,8")
    with pytest.warns(UserWarning, match="merged; --object-column device,sector"):
        assert summarise(log, object_column="sector").objects == 1
    chosen = read_instance(log, object_column="device,sector", object="sdb:8", transfer_cost=1)
    assert [request.time for request in chosen.requests] == [0, 2]


@pytest.mark.parametrize(
    ("first", "second", "form", "seconds"),
    [
        ("231130,235945", "231201,000015", "%y%m%d %H%M%S", 30),
        ("301123,235945", "011223,000015", "%d%m%y %H%M%S", 30),
        ("30112023,235945", "01122023,000015", "%d%m%Y %H%M%S", 30),
        ("231130,23:59:45", "231201,00:00:15", "%y%m%d %H:%M:%S", 30),
        ("231130,235945.5", "231201,000015.5", "%y%m%d %H%M%S.%f", 30),
        ("2023-11-30,235945", "2023-12-01,15", "%Y-%m-%d %H%M%S", 30),
        ("2023-11-30,95945", "2023-11-30,100015", "%Y-%m-%d %H%M%S", 30),
        ("2023-11-30,1159", "2023-11-30,1201", "%Y-%m-%d %H%M", 120),
        ("30NOV2023,2359", "01DEC2023,1", "%d%b%Y %H%M", 120),
    ],
)
def test_a_time_of_day_is_never_read_as_seconds(saved, first, second, form, seconds):
    log = saved("Date,Time,server", f"{first},a", f"{second},b")
    with pytest.raises(InputError, match="--date-format"):
        summarise(log)
    assert summarise(log, date_format=form).span_seconds == seconds


def test_a_clock_that_lost_its_zeros_is_padded(saved):
    log = saved("date,time,server", "20231130,235940,a", "20231130,235950,a", "20231201,1030,b")
    assert summarise(log).span_seconds == 650


def test_seconds_that_start_again_each_day_are_refused(saved):
    log = saved("day,time,server", "1,86390,a", "1,86399,a", "2,7,b")
    with pytest.raises(InputError, match="time of day"):
        summarise(log)
    assert summarise(log, time_unit="s").span_seconds == 86392


def test_seconds_beside_a_date_stay_seconds(saved):
    log = saved("date,time,server", "2023-11-30,0,a", "2023-11-30,75,a", "2023-12-01,90075,b")
    assert summarise(log).span_seconds == 90075


def test_a_short_year_in_one_column_is_refused(saved):
    log = saved("time,server", "231130235945,a", "231201000015,b")
    with pytest.raises(InputError, match="--date-format"):
        summarise(log)
    assert summarise(log, date_format="%y%m%d%H%M%S").span_seconds == 30


@pytest.mark.parametrize(
    "hidden", ["\0", "\x1b[0m", "\u200b", "\ufeff", "\xad", "\u200e", "\ufe0f"]
)
@pytest.mark.parametrize("role", ["server", "object"])
def test_labels_that_differ_invisibly_get_a_warning(saved, hidden, role):
    with pytest.warns(UserWarning, match=f"the {role}s .* invisible characters"):
        summarise(saved(f"time,{role}", "0,north", f"1,north{hidden}", "2,south"))


@pytest.mark.parametrize(
    "note", ["host key time status url", "time;host;key;url;op", "time|host|key|url", "time"]
)
@pytest.mark.parametrize("times", [("0", "45"), ("2023-01-02 03:04:00", "2023-01-02 03:04:45")])
def test_a_row_of_free_text_is_no_header(saved, note, times):
    rows = [f"{times[0]},node,x {note} y", f"{times[1]},key,x {note} y"]
    assert shape(summarise(saved("time,server,note", *rows))) == (2, 2, 45)


def test_free_text_is_no_header_where_the_columns_are_given(saved):
    rows = [f"2023-01-02 03:04:0{t},s{t},status: ok time: {t} url: x" for t in (1, 5)]
    assert shape(summarise(saved(*rows), columns="time,server,-")) == (2, 2, 4)


PREFIXES = [
    "",
    "edge_1   | ",
    "\x1b[36medge-1 |\x1b[0m ",
    "Feb  1 10:00:00 gw edge[77]: ",
    "2023-02-01T10:00:00.123456789Z stdout F ",
    "[pod/edge-5d/proxy] ",
    "access.log.2:",
]
LINES = {
    "json-lines": '{{"ts":167524560{t},"req": {{"ip": "{ip}", "method": "{verb}", "uri": "/p"}}}}',
    "haproxy": "{ip}:4{t}1 [01/Feb/2023:10:00:0{t}.250] www~ app/a1 1/0/2/3/+6 200 +90 - - --VN "
    '2/2/1/1/0 0/0 {{a.example|x y}} "{verb} /p HTTP/2.0"',
    "envoy": '[2023-02-01T10:00:0{t}.250Z] "{verb} /p HTTP/2" 200 - 0 90 6 5 "{ip}, 10.0.0.1" '
    '"a b" "id" "a.example" "10.0.0.2:80"',
    "envoy of Istio": '[2023-02-01T10:00:0{t}.250Z] "{verb} /p HTTP/1.1" 200 - via_upstream - "-" '
    '0 90 6 - "-" "a b" "id" "a:80" "10.0.0.2:80" inbound|80|| 10.0.0.3:1 10.0.0.2:80 {ip}:4{t}',
    "elb": "h2 2023-02-01T10:00:0{t}.250000Z app/lb/1 {ip}:4{t}1 10.0.0.2:80 0.001 0.002 -1 200 - "
    '7 90 "{verb} /p HTTP/2.0" "a b" - -',
}


@pytest.mark.parametrize("prefix", [*PREFIXES, "wrapped"])
@pytest.mark.parametrize("kind", LINES)
def test_proxies_and_json_are_read_after_any_prefix(saved, kind, prefix):
    rows = [(1, "198.51.100.1", "GET"), (2, "198.51.100.3", "PUT"), (8, "198.51.100.2", "GET")]
    lines = [LINES[kind].format(t=t, ip=ip, verb=verb) for t, ip, verb in rows]
    if prefix == "wrapped":
        lines = [json.dumps({"log": line + "\n", "stream": "stdout"}) for line in lines]
    else:
        lines = [prefix + line for line in ["starting up", *lines]]
    summary = summarise(saved(*lines))
    assert (summary.format, *shape(summary)) == (kind.split()[0], 2, 2, 7)
    assert summary.busiest_servers == ["198.51.100.1", "198.51.100.2"]
    assert summary.hottest == [("/p", 2)]


def test_a_column_of_json_does_not_make_a_table_a_log(saved):
    rows = ['0\ta\t{"time": 5}', '3\tb\t{"time": 6}']
    assert shape(summarise(saved("time\tserver\tmore", *rows))) == (2, 2, 3)
    assert shape(summarise(saved(*rows), columns="time,server,-")) == (2, 2, 3)


BINARY = {
    "little-endian": b"".join(struct.pack("<IIHHQQ", n, 512, 1, 40, n, 7**n) for n in range(1, 9)),
    "big-endian": b"".join(struct.pack(">HHQd", n, 40, n, n / 7) for n in range(1, 9)),
    "noise": random.Random(0).randbytes(3000).replace(b"\0", b"\1"),
    "noise like UTF-16": b"t\0" + random.Random(0).randbytes(3000),
    "sqlite": b"SQLite format 3\0\x10\0\1\1" + bytes(4000),
}


@pytest.mark.parametrize("kind", BINARY)
@pytest.mark.parametrize("read", [summarise, read_instance])
def test_binary_data_is_called_that(saved, kind, read):
    with pytest.raises(InputError, match="it is binary"):
        read(saved(BINARY[kind]))


def instance_text(version=1):
    requests = [{"time": "0", "server": "x"}, {"time": "4", "server": "y"}]
    document = {"format": "replicheck-instance", "version": version, "requests": requests}
    return json.dumps(document, indent=1)


@pytest.mark.parametrize("above", ["// mine", "# mine", "/* time,\nserver */", "```json", "x ="])
def test_text_above_an_instance_is_malformed_json(saved, above):
    with pytest.raises(InputError, match="line 1: malformed JSON"):
        read_instance(saved(above, instance_text()))


@pytest.mark.parametrize("version", ["1", 1.0, True, None, [1], 0])
def test_a_version_is_a_whole_number(saved, version):
    with pytest.raises(InputError, match="must be a whole number"):
        read_instance(saved(instance_text(version)))


@pytest.mark.parametrize("odd", ["\uffff", "\ufffe", "\ue000", "\x1f", "\u2028", "\x85", "\x0c"])
def test_no_character_splits_a_cell(saved, odd):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        summary = summarise(saved("time,server", '0,"a"', f"1,b{odd}c"))
    assert summary.busiest_servers == ["a", f"b{odd}c"]


@pytest.mark.parametrize("before", [0, 200_000, 400_000])
def test_the_limit_on_a_line_holds_wherever_the_line_is(saved, before):
    rows = ["time,server", *["0,aaa"] * before]
    assert summarise(saved(*rows, "1,".ljust(MAX_LINE, "b"))).reads == before + 1
    with pytest.raises(InputError, match="a line of over 1,048,576"):
        summarise(saved(*rows, "1,".ljust(MAX_LINE + 1, "b"), "2,c"))
