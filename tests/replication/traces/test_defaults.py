"""With no option, a log gives the right result or none, in every command that reads one."""

import json
import time
from fractions import Fraction
from pathlib import Path

import pytest

from replication import InputError
from replication.files import read_instance
from replication.traces import summarise
from tests.helpers.log_formats import Row
from tests.helpers.small_sweep import in_place as in_place
from tests.helpers.small_sweep import swept

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def saved(*lines):
    Path("log.csv").write_text("\n".join([*lines, ""]), "utf-8")
    return "log.csv"


def reads_in_run(**options):
    return len(read_instance("log.csv", transfer_cost=5, **options).requests)


def reads_in_sweep(**options):
    return swept(**options).cells[0].requests + 1


def reads_in_trace(**options):
    return summarise("log.csv", **options).hottest[0].reads


STUDIES = [reads_in_run, reads_in_sweep]
READERS = [*STUDIES, reads_in_trace]


@pytest.mark.parametrize(
    "lines",
    [
        ["time,server", "2025-05-01,a", "2025-05-02,b"],
        ["time,server", "20250501,a", "20250502,b"],
        ["time,server", "1746000000,a", "1746000009,b"],
        ["time,server,prediction", "1746000000000,a,within", "1746000009000,b,beyond"],
        ["time_ms,server", "0,a", "9000,b"],
        ["time,server,object", "0,a,x", "9,b,x"],
        [Row(0, 1, 1).clf(), Row(9, 2, 1).clf()],
    ],
)
def test_a_log_needs_its_lambda(lines):
    with pytest.raises(InputError, match="--lambda"):
        read_instance(saved(*lines))
    assert reads_in_run() == 2


def test_a_plain_instance_of_any_length_has_a_lambda_of_1(recwarn):
    instance = read_instance(saved("time,server", *(f"{t},{t % 3}" for t in range(500))))
    assert instance.transfer_cost == 1 and not recwarn


UNREADABLE = {
    "another form": (lambda t: Row(t, 1, 1).clf(), "203.0.113.1 GET /1"),
    "no client": (lambda t: Row(t, 1, 1).clf(), Row(0, 1, 1).clf("-")),
    "cut JSON": (lambda t: json.dumps({"ts": t, "node": "a"}), '{"ts": 1, "no'),
    "another key": (lambda t: json.dumps({"ts": t, "node": "a"}), '{"at": 1, "node": "a"}'),
    "no method": (lambda t: json.dumps({"ts": t, "node": "a", "op": "GET"}), '{"ts": 1}'),
}


@pytest.mark.parametrize("kind", UNREADABLE)
@pytest.mark.parametrize("read", READERS)
def test_only_a_few_lines_are_skipped_unasked(kind, read):
    good, bad = UNREADABLE[kind]
    for kept, lost in [(2, 3), (396, 4)]:
        saved(*map(good, range(kept)), *[bad] * lost)
        assert read() == kept
    saved(*map(good, range(395)), *[bad] * 4)
    with pytest.raises(InputError, match=r"4 of its 399 lines.*line 396.*--skip-malformed"):
        read()
    assert read(skip_malformed=True) == 395


@pytest.mark.parametrize("bad", ["3,", "3,a,b"])
def test_a_tables_bad_row_is_skipped_only_if_asked(bad):
    saved("time,server", "0,a", bad, "7,b")
    with pytest.raises(InputError, match=r"line 3.*--skip-malformed"):
        reads_in_run()
    assert reads_in_run(skip_malformed=True) == 2


def web_line(second, status):
    return Row(second, 1, 1).clf().replace(" 200 ", f" {status} ")


@pytest.mark.parametrize(
    ("header", "line", "failure"),
    [
        ("", web_line, 403),
        ("", web_line, "000"),
        ("time,server,Status Code", "{},a,{}".format, "503 Unavailable"),
        ("", lambda t, code: json.dumps({"ts": t, "ip": "a", "res": {"status": code}}), 499),
    ],
)
@pytest.mark.parametrize("read", READERS)
def test_a_failed_request_is_no_read(header, line, failure, read):
    saved(header, *map(line, range(8), [200, 304, 206, *[failure] * 5]))
    assert (read(), read(keep_failed=True)) == (3, 8)


def test_the_commands_take_the_flags(cli):
    saved(web_line(0, 500), web_line(9, 500), *["torn"] * 4)
    for command in ("trace", "run --lambda 2", "sweep --alphas 0 --no-compare -o out"):
        assert "--keep-failed" in cli(f"{command} log.csv", code=2).stderr
        assert "--skip-malformed" in cli(f"{command} log.csv --keep-failed", code=2).stderr
        cli(f"{command} log.csv --keep-failed --skip-malformed")


@pytest.mark.parametrize(
    ("lines", "option", "value", "reads"),
    [
        (["time,pop", "0,ams", "4,fra", "9,lhr"], "server_column", "pop", 3),
        (["time,server,asset", "0,a,7", "4,b,7", "9,a,8"], "object_column", "-", 3),
        (["time,server,hint", "0,a,within", "4,b,Within"], "prediction_column", "hint", 2),
        (["time,server,is_predicted", "0,a,true", "4,b,false"], "prediction_column", "-", 2),
        (["time,ts,server", "0.2,1746000000,a", "0.1,1746000009,b"], "time_column", "ts", 2),
        (["time,server", "0,a", "1746000000000,b"], "time_unit", "ms", 2),
        (["time,server", "0,Oslo", "4,oslo"], "server_column", "server", 2),
    ],
)
@pytest.mark.parametrize("read", STUDIES)
def test_a_doubt_is_refused_until_its_option_settles_it(lines, option, value, reads, read):
    flag = "--" + option.replace("_", "-")
    with pytest.warns(UserWarning, match=flag):
        summarise(saved(*lines))
    with pytest.raises(InputError, match=flag):
        read()
    assert read(**{option: value}) == reads


def test_columns_that_hold_no_labels_raise_no_doubt():
    saved("time,server,bytes,id,run", "0,a,5,1,x", "4,b,5,2,x", "9,a,7,3,x")
    assert reads_in_run() == reads_in_sweep() == 3
    saved("time,size", "0,5", "4,5", "9,7")
    assert swept().servers == 10
    saved("time,pop", "0,ams", "4,fra")
    assert swept(servers=4).servers == 4


def test_lookalikes_matter_only_to_their_object():
    saved("time,server,key", "0,a,x", "1,b,x", "2,a,y", "3,A,y", "4,a,z", "5,a,z\u200b")
    assert reads_in_sweep(objects="x") == 2
    with pytest.raises(InputError, match="the objects 'z' and"):
        swept(everything=True)


def test_the_named_predictions_are_the_ones_that_run():
    saved("time,server,hint", "0,a,within", "4,b,within")
    assert read_instance("log.csv", prediction_column="hint").wrong_predictions == 2


def test_a_logs_empty_predictions_are_not_made_correct():
    saved("time,server,prediction", "2025-05-01,a,within", "2025-05-02,b,")
    with pytest.raises(InputError, match="1 of its 2 predictions are empty"):
        reads_in_run()
    assert reads_in_run(prediction_column="-") == 2


@pytest.mark.parametrize(
    ("first", "second", "unit", "span"),
    [("45800", "45802", "d", 172800), ("101500", "101600", "s", 100)],
)
def test_numbers_that_may_be_days_or_clocks_need_their_unit(first, second, unit, span):
    with pytest.raises(InputError, match="--time-unit"):
        summarise(saved("time,server", f"{first},a", f"{second},b"))
    assert summarise("log.csv", time_unit=unit).span_seconds == span


@pytest.mark.parametrize(
    ("form", "first", "second", "span"),
    [
        ("%d.%m.%Y %H:%M:%S.%f", "05.06.2025 08:00:00.5", "05.06.2025 08:00:02.75", "9/4"),
        ("%Y-%m-%d %H:%M:%S,%f", "2025-06-05 08:00:00,5", "2025-06-05 08:00:01,0", "1/2"),
        ("%d %b %y %H:%M UTC", "05 Jun 25 08:00 UTC", "05 Jun 25 08:02 UTC", 120),
        ("%Y-%m-%d %H:%M %Z", "2025-06-05 08:00 UTC", "2025-06-05 08:02 GMT", 120),
        ("%Y-%m-%d %H:%M%z", "2025-10-26 02:40+02:00", "2025-10-26 02:10+01:00", 1800),
        ("%Y %j %I%p", "2025 001 11AM", "2025 001 1PM", 7200),
    ],
)
def test_a_date_format_means_what_it_means_to_python(form, first, second, span):
    summary = summarise(saved("time;server", f"{first};a", f"{second};b"), date_format=form)
    assert (summary.span_seconds, summary.out_of_order) == (Fraction(span), 0)


@pytest.fixture
def in_new_york(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("form", "first", "second", "message"),
    [
        ("%Y-%m-%d %H:%M %Z", "2025-11-02 01:40 EDT", "2025-11-02 01:10 EST", "only UTC and GMT"),
        ("%Y-%m-%d %H:%M %p", "2025-11-02 11:00 AM", "2025-11-02 01:00 PM", "write %I"),
        ("%d %b %H:%M", "31 Dec 23:59", "01 Jan 00:01", "line 3.*next day or year"),
        ("%Y %Y", "2025 2025", "2025 2025", "line 2.*does not fit"),
    ],
)
def test_a_date_format_that_would_misread_is_refused(in_new_york, form, first, second, message):
    with pytest.raises(InputError, match=message):
        summarise(saved("time,server", f"{first},a", f"{second},b"), date_format=form)


def test_a_log_saved_as_one_quoted_column():
    lines = (Row(second, 1 + second, 1).clf().replace('"', '""') for second in (0, 6))
    summary = summarise(saved(*(f'"{line}"' for line in lines)))
    assert (summary.busiest_servers, summary.span_seconds) == (["203.0.113.1", "203.0.113.7"], 6)


def test_a_time_before_the_json_is_said_not_to_be_read():
    with pytest.raises(InputError, match="Text before a line's JSON is not read"):
        summarise(saved('2025-06-05 08:00:00 info {"ip": "a", "uri": "/"}'))


@pytest.mark.parametrize("name", ["f\xfcr", "fu\u0308r"])
def test_an_accent_has_one_spelling(name):
    saved("time,server,key", "0,\xe5,f\xfcr", "3,a\u030a,fu\u0308r", "5,b,other")
    assert read_instance("log.csv", object=name, transfer_cost=1).labels == ("\xe5",)
    assert reads_in_sweep(objects=name) == 2


def test_other_lines_in_outer_quotes_are_refused_for_those():
    with pytest.raises(InputError, match="without the outer quotes"):
        summarise(saved('"{""ts"": 1}"', '"{""ts"": 2}"'))
