import gzip
import json
from datetime import datetime, timedelta
from fractions import Fraction

import polars as pl
import pytest
import zstandard
from hypothesis import given

from adversary.testing import instances
from replication import InputError, Instance
from replication.files import read_instance, write_instance
from replication.files.packing import opened
from tests.helpers.support import SAMPLES

CLEAN = "time,server,prediction\n0,café,within\n0.5,b,beyond\n0.75,café,beyond\n1200,b,beyond\n"
EXPECTED = Instance.of([(0, "café"), ("1/2", "b"), ("3/4", "café"), (1200, "b")])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_instance(path, **options)

    return write_and_read


VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "cp1252")},
    **{
        f"utf-{bits}{order}": CLEAN.encode(f"utf-{bits}{order}")
        for bits in (16, 32)
        for order in ("", "-le", "-be")
    },
    "two encodings": CLEAN[:40].encode() + CLEAN[40:].encode("cp1252"),
    "two spellings of an accent": CLEAN.replace("é", "e\u0301", 1),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "digit groups": GERMAN.replace("1200", "1.200,00"),
    "fractions": CLEAN.replace("0.5", "1/2").replace("1200", "1.2e3"),
    "case": CLEAN.replace("time,server", " Time , SERVER").replace("within", "Within"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title": "Requests over time, by server\n\n" + CLEAN,
    "unsorted": "\n".join(CLEAN.splitlines()[i] for i in (0, 4, 2, 1, 3)),
    "no predictions": "\n".join(line.rpartition(",")[0] for line in CLEAN.splitlines()),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zstd frames": zstandard.compress(CLEAN[:20].encode())
    + zstandard.compress(CLEAN[20:].encode()),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(read, name):
    assert read(VARIANTS[name]) == EXPECTED


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%d.%m.%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
    ],
)
def test_date_times(read, form):
    start = datetime(2024, 3, 30, 23, 50)
    rows = [
        f"{start + timedelta(seconds=float(t)):{form}},{EXPECTED.labels[s]}"
        for t, s, _ in EXPECTED.requests
    ]
    assert read("\n".join(["timestamp,host", *rows]), transfer_cost=1) == EXPECTED


def test_an_ambiguous_date_is_refused_until_its_format_is_given(read):
    text = "time,server\n01/02/2024 10:00,a\n02/02/2024 10:00,b\n"
    with pytest.raises(InputError, match=r"line 2.*ambiguous.*--date-format"):
        read(text)
    assert read(text, date_format="%d/%m/%Y %H:%M", transfer_cost=1).requests[1].time == 86400


def test_an_ambiguous_number_is_refused_until_its_mark_is_given(read):
    text = "time;server\n0;a\n1.234;b\n"
    with pytest.raises(InputError, match=r"line 3.*--decimal"):
        read(text)
    assert read(text, decimal="comma").requests[1].time == 1234


def test_spreadsheet_dates_are_not_taken_for_seconds(read):
    text = "time,server\n45365.25,a\n45366.5,b\n"
    with pytest.raises(InputError, match="--time-unit d"):
        read(text)
    assert read(text, time_unit="d", transfer_cost=1).requests[1].time == 30 * 3600


def test_parquet_and_named_columns(tmp_path):
    table = {"when": [0, 500, 750, 1_200_000], "where": ["café", "b"] * 2}
    for frame, unit in (
        (pl.DataFrame(table), "ms"),
        (pl.DataFrame(table).cast({"when": pl.Datetime("ms")}), None),
    ):
        frame.write_parquet(path := tmp_path / "log.parquet")
        columns = {"time_column": "when", "server_column": "where"}
        assert read_instance(path, **columns, time_unit=unit, transfer_cost=1) == EXPECTED


def test_web_logs_count_only_reads_and_honour_zones(read):
    log = (
        'a - - [01/Jun/1995:00:00:00 -0600] "GET /x HTTP/1.0" 200 1\n'
        'b - - [01/Jun/1995:00:00:01 -0600] "HEAD /x HTTP/1.0" 200 1\n'
        "a line that was torn\n"
        'c - bo [01/Jun/1995:06:00:09 +0000] "GET /x HTTP/1.1" 304 - "-" "agent \\"quoted\\" 1"\n'
        'b - - [01/Jun/1995:00:00:09 -0600] "GET /x" 200 1\n'
        'b - - [01/Jun/1995:00:00:09 -0600] "GET /y"z HTTP/1.0" 200 1\n'
    )
    with pytest.warns(UserWarning, match=r"1 malformed \(first at line 3\); 1 not a read"):
        assert read(log, object="/x", transfer_cost=1) == Instance.of(
            [(0, "a"), (9, "c"), (9, "b")]
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,server\n", "no reads"),
        ("hello\n", "line 1: 'hello'"),
        ("time\n0\n", "no column 'server'"),
        ("time,server\n0,a\nNaN,b\n", "line 3: the time 'NaN'"),
        ("time,server\n0,a\n1/0,b\n", "line 3.*divides by zero"),
        ("time,server\n0,a\n1e999999999,b\n", "line 3.*limit on exponents"),
        ("time,server\n0,a\n1\n", "line 3: the server is missing"),
        ("time,server\n0,a\n1,5,b\n", "line 3 has 3 cells"),
        ("time,server,prediction\n0,a,soon\n", "line 2: the prediction is 'soon'"),
        ("time,server,object\n0,a,x\n1,b,y\n", "several objects"),
        ('{"format": "replicheck-instance",\n"version": 1,,}', "line 2: malformed JSON"),
        ('{"format": "replicheck-instance", "version": 2}', "reads up to version 1"),
        ('{"format": "replicheck-instance", "version": 1, "requests": [{}]}', 'request 0: "time"'),
        ('{"a": ' * 100 + "1" + "}" * 100, "nested"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cannot read"),
        (zstandard.compress(CLEAN.encode())[:-3], "cannot read"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_files_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.slow
@given(instances(rates=(2, "1/3", 1), transfer_cost="7/3"))
def test_json_round_trip(tmp_path, instance):
    write_instance(instance, tmp_path / "instance.json.gz")
    assert read_instance(tmp_path / "instance.json.gz") == instance


def test_csv_round_trip_keeps_formulas_as_text(tmp_path):
    instance = Instance.of([(0, "=1+1"), ("1/3", "'=x"), (1, "a,b")])
    write_instance(instance, path := tmp_path / "instance.csv")
    assert "0,'=1+1,beyond" in path.read_text()
    assert read_instance(path) == instance


def test_the_version_1_sample_opens_whole(tmp_path):
    instance = read_instance(SAMPLES / "instance-v1.json")
    assert (instance.transfer_cost, instance.rates) == (Fraction(3, 2), (1, 2, Fraction(1, 3)))
    assert instance.requests == (
        (0, 0, True),
        (Fraction(1, 3), 2, False),
        (Fraction(5, 2), 0, False),
    )
    write_instance(instance, copy := tmp_path / "copy.json")
    assert json.loads(copy.read_text()) == json.loads((SAMPLES / "instance-v1.json").read_text())


def test_a_name_does_not_decide_the_packing(tmp_path):
    (path := tmp_path / "unpacked-by-a-browser.csv.gz").write_text(CLEAN, "utf-8")
    assert read_instance(path) == EXPECTED


def test_a_code_page_is_noticed_far_from_the_start_and_can_be_named(read):
    text = "time,server\n" + f"0,{'a' * 999}\n" * 600 + "1,{}\n"
    assert read(text.format("São Paulo").encode("cp1252")).labels[1] == "São Paulo"
    assert read(text.format("Омск").encode("cp1251"), encoding="cp1251").labels[1] == "Омск"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Lambda": 3}, "'Lambda'.*did you mean .lambda"),
        ({"rates": [1, 2]}, "'rates' is not one of"),
        ({"owner": "me"}, 'belong in "origin"'),
        ({"servers": [{"label": "a", "rat": 2}]}, "'rat'.*did you mean .rate"),
        ({"requests": [{"time": 0, "server": "a", "predicted": "within"}]}, "request 0.*predicted"),
    ],
)
def test_an_unknown_key_is_refused(read, change, message):
    document = {"format": "replicheck-instance", "version": 1}
    document["requests"] = [{"time": 0, "server": "a", "note": "r0"}]
    assert read(json.dumps(document)).labels == ("a",)
    with pytest.raises(InputError, match=message):
        read(json.dumps(document | change))


@pytest.mark.parametrize(
    ("servers", "options"),
    [
        ("ab", {"transfer_cost": 7}),
        ("ab", {"rates": {"b": 2}}),
        ("ab", {"rates": {"idle": 1}}),
        ("abc", {"rates": {"c": 1}}),
        (["a", " a"], {}),
        (["\t", "\\t"], {}),
    ],
)
def test_csv_is_not_written_if_it_would_be_another_instance(tmp_path, servers, options):
    instance = Instance.of(enumerate(servers), **options)
    with pytest.raises(InputError, match=r"CSV cannot keep.*\.json"):
        write_instance(instance, tmp_path / "a.csv.gz")
    assert not list(tmp_path.iterdir())


def test_a_written_csv_opens_whatever_it_holds(tmp_path):
    instance = Instance.of([(0, "a"), (10**12, "A")])
    write_instance(instance, tmp_path / "a.csv")
    assert read_instance(tmp_path / "a.csv") == instance


@pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress])
def test_a_bomb_is_refused_near_its_start(tmp_path, pack):
    (path := tmp_path / "bomb").write_bytes(pack(b"0,a\n" * 2**20) * 300)
    unpacked = 0
    with pytest.raises(InputError, match="over 200 times"), opened(path) as source:
        while chunk := source.stream.read(2**20):
            unpacked += len(chunk)
    assert unpacked < 2**23
