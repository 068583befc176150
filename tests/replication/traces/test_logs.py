import hashlib
import io
import random
import re
import sys
import warnings
from fractions import Fraction
from pathlib import Path

import pytest

from replication import InputError, Instance
from replication.files import lines as text_lines
from replication.files import read_instance, write_instance
from replication.files.packing import opened
from replication.traces import summarise
from replication.traces.layout import Layout
from replication.traces.reading import read_log
from tests.helpers.log_formats import FORMATS, PACKINGS, SAMPLE, WITH_SERVERS, Row, tar

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "log").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return save


def sample(name):
    return FORMATS[name](SAMPLE)[0]


def number(label):
    return int(re.findall(r"\d+", label)[-1])


@pytest.mark.parametrize("name", FORMATS)
def test_one_trace_reads_back_from_every_format(saved, monkeypatch, name):
    draw = random.Random(name)
    for size in (1, 12, 60):
        rows = [Row(0, 1, 1)] + [
            Row(draw.randrange(10**6), draw.randint(1, 9), draw.randint(1, 3), draw.random() < 0.7)
            for _ in range(size)
        ]
        data, options = FORMATS[name](rows)
        monkeypatch.setattr(text_lines, "BLOCK", 700)  # several blocks, with quoted cells across
        with opened(saved(draw.choice(list(PACKINGS.values()))(data))) as source:
            log = read_log(source, Layout(**options))
        servers = log.frame["server"] if name in WITH_SERVERS else [None] * len(log.frame)
        assert ("server" in log.frame.columns) == (name in WITH_SERVERS)
        assert [
            (int(tick - log.ticks[0]) * log.tick, server and number(server), number(key))
            for tick, server, key in zip(log.ticks, servers, log.frame["object"], strict=True)
        ] == [
            (row.second, row.server if name in WITH_SERVERS else None, row.object)
            for row in rows
            if row.read
        ]


@pytest.mark.parametrize("name", ["csv", "aligned", "caddy", "iis", "vhost", "twitter", "ibm"])
def test_every_line_is_used_or_counted(saved, name):
    lines = sample(name).decode().splitlines()
    lines[-1:-1] = ["", "# a note", " "]
    summary = summarise(saved("\n".join(["", *lines, ""])))
    header = summary.format in ("csv", "spaces", "w3c")
    assert summary.reads == 4
    assert header + summary.reads + sum(summary.skipped.values()) == len(lines) + 1


@pytest.mark.parametrize("packing", PACKINGS)
def test_standard_input(monkeypatch, packing):
    for name in ("csv", "parquet"):
        data = PACKINGS[packing](sample(name))
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        with opened("-") as source:
            assert read_log(source, Layout()).span == 300
        assert source.sha256() == hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize("packing", PACKINGS)
def test_the_limits_hold_in_each_packing(saved, packing):
    packed = packing not in ("none", "tar")
    rows = (b"0," + b"a" * 10**5 + b"\n") * 45 if packed else b"0" * 4_000_000
    with pytest.raises(InputError, match="over 200 times" if packed else "line of over"):
        summarise(saved(PACKINGS[packing](b"time,server\n" + rows)))


def test_the_file_names_of_grep_make_no_servers(saved):
    assert summarise(saved(sample("grep"))).busiest_servers == [f"203.0.113.{n}" for n in (1, 2, 3)]


def test_trace_shows_how_it_read(cli):
    failed = Row(301, 2, 5).clf().replace(" 200 ", " 404 ")
    Path("a.log").write_bytes(sample("vhost") + failed.encode())
    facts = cli("trace a.log --json")
    assert facts["read_as"] == {
        "time": "time, as date-times",
        "server": "client",
        "object": "url",
        "method": "method",
    }
    assert (facts["dropped_methods"], facts["failed"], facts["reads"]) == ({"PUT": 1}, 1, 4)
    shown = cli("trace a.log").stdout
    assert "3 (203.0.113.1, 203.0.113.2, 203.0.113.3)" in shown and "PUT 1" in shown


def test_run_says_how_it_read_unless_nothing_was_guessed(cli):
    warnings.simplefilter("always")
    Path("ms.csv").write_bytes(sample("ms"))
    assert "time from time, in ms (milliseconds since 1970; see --time-unit); server from" in (
        cli("run ms.csv --lambda 9").stderr
    )
    Path("plain.csv").write_text("time,server\n0,a\n")
    assert not cli("run plain.csv").stderr


@pytest.mark.parametrize(
    ("content", "warning", "servers", "span"),
    [
        ("time,host,client\n0,w,a\n1,w,b\n", "'client', not from 'host'; --server-column", 2, 1),
        ("time,host,client\n0,v,a\n1,w,a\n", "'host', not from 'client'", 2, 1),
        ("time,timestamp,server\n1,5,a\n2,9,a\n", "'time', not from 'timestamp'", 1, 1),
        ("time,server\n0,East\n1,east\n", "'East' and 'east' differ only", 2, 1),
        ("time,server\n0,a\n1709251100000,a\n", "over 50 years", 1, 1709251100000),
        ("date,server\n2000-01-01,a\n9999-01-01,a\n", "over 50 years", 1, 2921575 * 86400),
        ('time,server,x\n0,a,"b\n1,b,c\n2,c,d"\n', "line 2: a quote is not closed", 3, 2),
        (Row(0, 1, 1).clf() + ' "-" "a" "10.0.0.1"', "not from 'forwarded_for'", 1, 0),
        ("10.0.0.1 " + Row(0, 1, 1).clf(), "not from 'leading_address'", 1, 0),
        (sample("meta key-value"), "op_count is ignored", 0, 300),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_doubts_are_spoken(saved, content, warning, servers, span):
    with pytest.warns(UserWarning, match=re.escape(warning)):
        summary = summarise(saved(content))
    assert (summary.servers, summary.span_seconds) == (servers, span)


def test_a_named_column_ends_the_doubt_and_keeps_its_ports(saved):
    path = saved("time,host,client\n0,10.0.0.1:1,a\n1,10.0.0.1:2,a\n")
    with warnings.catch_warnings(action="error"):
        assert summarise(path, server_column="host", object_column="-").servers == 2


def test_the_choice_of_an_object_changes_no_guess(saved):
    path = saved(f"time,host,client,key\n0,v,a,x\n{10**12},w,a,y\n{10**12 + 5},w,b,y\n")
    with pytest.raises(InputError, match="over 50 years"):
        read_instance(path, object="y", transfer_cost=1)
    chosen = read_instance(path, object="y", time_unit="s", transfer_cost=1)
    assert chosen == Instance.of([(0, "w"), (5, "w")])


@pytest.mark.parametrize("name", ["csv", "quoted", "iis", "libcachesim"])
def test_files_that_were_joined(saved, name):
    summary = summarise(saved(sample(name) * 2))
    assert (summary.reads, summary.skipped["repeated header"]) == (8, 1)


@pytest.mark.slow
def test_a_very_wide_table(saved):
    names = ",".join(f"c{index}" for index in range(12_000))
    assert summarise(saved(f"time,{names}\n0,{names}\n")).reads == 1


def test_nanoseconds_stay_exact(saved):
    path = saved("time,server\n2024-01-01T00:00:00.000000999Z,a\n2024-01-01T00:00:00.0000011Z,a\n")
    assert summarise(path).span_seconds == Fraction(101, 10**9)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("common", {"columns": "time,server"}),
        ("common", {"time_unit": "ms"}),
        ("common", {"decimal": "comma"}),
        ("common", {"server_column": "site"}),
        ("ibm", {"date_format": "%Y"}),
        ("csv", {"columns": "time,server,object,method"}),
        ("caddy", {"columns": "time"}),
        ("date and time", {"time_unit": "s"}),
        ("libcachesim", {"reads": "GET"}),
        ("parquet", {"encoding": "cp1251"}),
        ("parquet", {"date_format": "%Y"}),
        ("oracle general", {"object_column": "size"}),
    ],
    ids=str,
)
def test_an_option_that_does_not_apply_is_an_error(saved, name, option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        summarise(saved(sample(name)), **option)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1,a,x\n5,b,x\n", {"time_column": "1"}, "--columns time,server"),
        ("1,a,x\n5,b,x\n", {"columns": ["time", "server"]}, "names 2 fields, but '1,a,x' has 3"),
        ("time,server,op\n0,a,view\n", {}, "view 1; name the methods that read with --reads"),
        ("time,server\n0,a\n", {"time_unit": "weeks"}, "expected one of ns"),
        ("time,server\n20240101000000,a\n20241301000000,a\n", {}, "line 3: the time"),
        ("time,server\n2024-01-01 00:00:00.0000001,a\n9999-01-01,a\n", {}, "line 3.*2261"),
        (sample("iis") + b"#Fields: time date\n", {}, "line 14: the fields change"),
        (sample("oracle general")[:-1], {}, "cut off"),
        (tar(("a", sample("csv")), ("b", b"")), {}, "several files, such as 'a' and 'b'"),
        (PACKINGS["tar"](sample("csv"))[:1560], {}, "cannot read"),
        (PACKINGS["xz"](sample("csv"))[:-5], {}, "cannot read"),
        (PACKINGS["bzip2"](sample("csv"))[:-5], {}, "cannot read"),
        ('[\n {\n  "time": 1\n }\n]', {}, "one object on each line"),
        (b"PK\3\4", {}, "zip archive"),
        (b"\x7fELF" + b"\2\0" * 40, {}, "binary"),
        ('{"format": "replicheck-instance", "version": 1}', {"reads": "GET"}, "--reads does not"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals_name_the_way_out(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_instance(saved(content), **options)


def test_control_characters_do_not_reach_a_csv_raw(tmp_path):
    with pytest.warns(UserWarning, match="control characters"):
        write_instance(Instance.of([(0, "\t=a\x1b[2J\r\n\x9b")]), path := tmp_path / "a.csv")
    assert path.read_bytes().splitlines()[1:] == [rb"0,\t=a\x1b[2J\r\n\x9b,beyond"]


def test_a_summary_shows_itself(saved):
    summary = summarise(saved("time,server,object\n0,a,<b>\n1/2,b,<b>\n2,b,c\n"), top="1")
    assert repr(summary) == "<LogSummary csv: 3 reads of 2 objects at 2 servers, over 2 s>"
    assert summary.hottest == [("<b>", 2)] and "<td>&lt;b&gt;</td>" in summary._repr_html_()
