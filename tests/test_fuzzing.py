"""Whatever a reader is fed, the command ends with a result or a clean refusal."""

import gzip
import io
import json
import os
import random
from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest

from replication import InputError
from replication.files import read_instance
from replication.traces import summarise
from tests.helpers.log_formats import FORMATS, PACKINGS, SAMPLE
from tests.helpers.support import SAMPLES

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))
SPLINTERS = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"/0",
    b".",
    b"1e999999999",
    b"9" * 30,
    b"NaN",
    b" ",
    "٣".encode(),
]
VALUES = [
    None,
    True,
    -1,
    0,
    10**40,
    1.5,
    "",
    "x",
    "1/0",
    "1e-99",
    "9" * 500,
    "\ud800",
    [],
    [[]],
    [None],
    {},
    {"a": []},
]


def parquet():
    pl.DataFrame({"time": [0.5, 1, 2], "server": ["a", "b", "a"]}).write_parquet(
        buffer := io.BytesIO()
    )
    return buffer.getvalue()


CSV = b"time,server,prediction\n0,a,within\n1/2,b,beyond\n2.5,a,beyond\n"
TRACES = {
    "csv": CSV,
    "dates": b"timestamp;host\n2024-01-31 10:00:00.5;a\n2024-02-01 10:00:01;b\n",
    "ibm": b"1000 REST.GET.OBJECT a 10 0 9\n1500 REST.PUT.OBJECT a\n2000 REST.GET.OBJECT a 10\n",
    "web": b'a - - [01/Jun/1995:00:02:03 -0600] "GET /x HTTP/1.0" 200 5\n' * 3,
    "gzip": gzip.compress(CSV, mtime=0),
    "utf-16": CSV.decode().encode("utf-16"),
    "parquet": parquet(),
    "json": (SAMPLES / "instance-v1.json").read_bytes(),
}


def splintered(data, draw):
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(data) + 1)
        data = (
            data[:at]
            + draw.choice([*SPLINTERS, draw.randbytes(1)])
            + data[at + draw.choice([0, 1, 1, 5, 999]) :]
        )
    return data


def with_one_value_swapped(value, draw, depth=0):
    if not isinstance(value, dict | list) or not value or (depth and draw.random() < 0.3):
        return draw.choice(VALUES)
    key = draw.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value = value.copy()
    value[key] = with_one_value_swapped(value[key], draw, depth + 1)
    return value


@pytest.mark.slow
@pytest.mark.parametrize("name", TRACES)
def test_damaged_bytes(cli, name):
    draw, codes = random.Random(name), set()
    for _ in range(ROUNDS // 3):
        Path("input").write_bytes(splintered(TRACES[name], draw))
        codes.add(cli(draw.choice(["run input --lambda 1", "trace input"]), code=(0, 2)).exit_code)
    assert 2 in codes


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", FORMATS)
def test_damaged_logs(tmp_path, name):
    (data, options), draw, path = FORMATS[name](SAMPLE), random.Random(name), tmp_path / "log"
    for _ in range(ROUNDS // 20):
        pack = draw.choice(list(PACKINGS.values()))
        outside = draw.random() < 0.2
        path.write_bytes(splintered(pack(data), draw) if outside else pack(splintered(data, draw)))
        try:
            if draw.random() < 0.5:
                summary = summarise(path, **options)
                assert 1 <= summary.reads <= summary.rows
            else:
                assert read_instance(path, transfer_cost=1, **options).requests
        except InputError as error:
            assert str(error).startswith(f"{path}: ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "command", "codes"),
    [
        ("instance-v1.json", "run input", (0, 2)),
        (
            "game-v1.json",
            "generate lower-bound --certificate input --requests 9 -o out.json",
            (0, 2),
        ),
    ],
)
def test_damaged_documents(cli, sample, command, codes):
    draw, document, seen = random.Random(command), json.loads((SAMPLES / sample).read_text()), set()
    for _ in range(ROUNDS):
        Path("input").write_text(json.dumps(with_one_value_swapped(document, draw)))
        seen.add(cli(command, code=codes).exit_code)
    assert 2 in seen


def is_true_ratio(document):
    setting = document["policy"]["name"], document["predictions"], Fraction(document["ratio"])
    return (
        setting == ("predictive", "correct", Fraction(11, 6))
        and Fraction(document["additive"]) >= 0
    )


def is_true_bound(document):
    """On its grid, the stored strategy forces no more."""
    return Fraction(document["bound"]) <= Fraction(3, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "is_true", "lies"),
    [
        ("ratio-v1.json", is_true_ratio, [{"ratio": "7/4"}, {"ratio": "2"}, {"additive": "-1"}]),
        ("game-v1.json", is_true_bound, [{"bound": "8/5"}]),
    ],
)
def test_a_damaged_certificate_is_accepted_only_if_it_is_still_true(cli, sample, is_true, lies):
    draw, document, seen = random.Random(sample), json.loads((SAMPLES / sample).read_text()), set()
    damaged = [with_one_value_swapped(document, draw) for _ in range(ROUNDS // 2)]
    for each in [document, *(document | lie for lie in lies), *damaged]:
        Path("input").write_text(json.dumps(each))
        seen.add(code := cli("check input", code=(0, 1, 2)).exit_code)
        assert code or is_true(each)
    assert seen == {0, 1, 2}
