import os
from pathlib import Path

import pytest

from replication.cli.root import replicheck


@pytest.mark.parametrize(
    ("transfer", "cost", "best", "types"),
    [
        (100, "2655820", "2632621", [37, 622, 173, 866]),
        (1000, "3180211", "2958107", [175, 333, 791, 399]),
        (10000, "4573722", "4164622", [57, 24, 1595, 22]),
    ],
)
def test_calgary_reference_values(cli, traces, transfer, cost, best, types):
    options = f"--object 3.gif --policy predictive --alpha 1/2 --lambda {transfer} --json"
    facts = cli(f"run {options}", traces / "calgary-1995-06.log.gz")
    assert (facts["cost"], facts["allocated_cost"], facts["optimum"]) == (cost, cost, best)
    assert (facts["requests"], list(facts["types"].values())) == (1698, types)


@pytest.mark.parametrize(
    ("name", "kind", "reads", "servers", "hottest"),
    [("ibm-object-store.txt", "ibm", 1154, 0, 197), ("ibm-registry.csv", "csv", 999, 6, 16)],
)
def test_trace_summarises(cli, traces, name, kind, reads, servers, hottest):
    facts = cli("trace --json", traces / name)
    assert (facts["format"], facts["reads"], facts["servers"]) == (kind, reads, servers)
    assert facts["hottest"][0]["reads"] == hottest
    assert facts["rows"] == reads + sum(facts["skipped"].values())


def test_r0_alone_costs_nothing(cli):
    Path("one.csv").write_text("time,server\n5,a\n")
    facts = cli("run one.csv --json --explain --schedule --plot one.png")
    assert (facts["requests"], facts["cost"], facts["optimum"], facts["ratio"]) == (
        0,
        "0",
        "0",
        "1",
    )


def test_explain_shows_the_tight_partition(cli):
    cli("generate consistency --requests 3 --epsilon 1/100 -o tight.json")
    [part] = cli("run tight.json --explain --json")["partitions"]
    assert (part["case"], part["Q"], part["X"]) == ("B", [[0, 2], [1, 3]], [[0, 2], [1, 3]])
    assert (part["R_T"], part["R1"], part["R2"], part["OPT(d,e)"]) == ([1], [2], [1, 3], "151/50")
    slack = {row["name"]: row["slack"] for row in part["inequalities"]}
    assert (slack["Lemma 2"], slack["Consistency"]) == ("0", "11/300")
    assert "Lemma 2" in cli("run tight.json --explain --schedule").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "magic"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_plots(cli, ending, magic):
    Path("odd.csv").write_text("time,server\n0,$\\frac{$\n1,<script>\n")
    cli(f"run odd.csv --plot plot.{ending}")
    assert Path(f"plot.{ending}").read_bytes().startswith(magic)
    assert b"<script>" not in Path(f"plot.{ending}").read_bytes()


def test_users_text_stays_text_in_the_terminal(cli):
    Path("odd.csv").write_text("time,server,object\n0,[red],[/x]\x1b[2J\n1,<script>,[/x]\x1b[2J\n")
    assert "[/x]\\x1b[2J" in cli("trace odd.csv").stdout
    shown = cli("run odd.csv --lambda 1 --schedule").stdout
    assert "[red]" in shown and "<script>" in shown


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run in.csv --alpha 2 --plot p.svg", "alpha is 2; expected a number in [0, 1]"),
        ("run in.csv --alpha nan", "alpha is 'nan'"),
        ("run in.csv --lambda 0", "lambda is 0"),
        ("run in.csv --lambda 1e999999999", "limit on exponents"),
        ("run in.csv --object 3.gf --plot p.svg", "did you mean '3.gif'"),
        ("run in.csv --policy lru", "expected one of predictive"),
        ("run in.csv --policy no.py:X", "no policy file no.py"),
        ("run in.csv --param gamma=1", "no parameter 'gamma'"),
        ("run in.csv --plot p.gif", "end its name in .svg"),
        ("run in.csv --lambda 1 --policy wang --explain", "--explain follows"),
        ("run missing.csv", "No such file"),
        ("generate robustness --requests 5 --epsilon 0.6 -o x.json", "0 < ε ≤ min(α, 1-α)·λ = 1/2"),
        ("generate wang --requests 5 -o nowhere/x.json", "no folder nowhere"),
        ("ratio --policy wang --servers 1000 --predictions any", "from 1 to 8"),
        ("ratio --policy wang --servers 2 --rates 1 --predictions any", "1 rates for 2 servers"),
        ("lower-bound --servers 1000 --grid 8 --predictions none", "from 2 to 4"),
        ("sweep --object x -o out", "only with a FILE"),
        ("verify robustnes", "did you mean robustness"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, command, message):
    Path("in.csv").write_text("time,server,object\n0,a,3.gif\n")
    result = cli(command, code=2)
    assert message in result.stderr
    assert (result.stdout, os.listdir()) == ("", ["in.csv"])


@pytest.mark.parametrize("command", replicheck.list_commands(None))
def test_each_help_has_an_example(cli, command):
    assert f"Example:\n    replicheck {command} " in cli(f"{command} --help").stdout
