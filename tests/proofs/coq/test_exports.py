"""What `--export` writes, and what `--coq` says when Coq cannot check. None of this runs Coq."""

from fractions import Fraction

import pytest

from adversary import prove
from proofs import check
from proofs.coq.rules import library
from replication import Expiring, InputError, Wary
from tests.helpers.latex import compile_latex
from tests.helpers.support import SAMPLES

ROBUSTNESS = {"servers": "any", "predictions": "any"}
COMMAND = "prove --policy wary --for alpha=0..1 --servers any --predictions any --bound 3"


def read(folder, name):
    return (folder / name).read_text(encoding="utf-8")


def test_the_fingerprint_is_that_of_the_specification():
    assert library.is_as_intended()


def test_an_export_states_the_theorem_with_one_table_for_the_whole_range(tmp_path):
    bound = "(3+alpha)/(1+alpha)"
    answer = prove(Wary, bound, over={"alpha": (0, 1)}, export=tmp_path, **ROBUSTNESS)
    assert answer and not answer.kernel_checked
    assert read(tmp_path, "Statement.v").endswith(
        "  (forall lam alpha, 0 < lam -> 0 <= alpha <= 1 ->\n"
        "   robust lam (table_rule table_1 lam alpha) ((3 + alpha) / (1 + alpha))).\n"
    )
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.v")}
    assert files == set(read(tmp_path, "_CoqProject").split()[3:])
    assert {f"rules/{path.name}" for path in library.SOURCES.glob("rules/*.v")} < files
    latex = read(tmp_path, "theorem.tex")
    assert r"\frac{3 + \alpha}{1 + \alpha} \cdot \mathrm{OPT}" in latex
    assert r"$m_{1}$ & beyond & yes & $m_{2}$ & $1$" in latex and "Has a copy" not in latex
    assert r"refund &  & $\frac{2}{{\alpha} + 1}$" in latex


class Odd_Names(Expiring):
    WORD = r"\input{x} $ % & # 名"

    def __init__(self, my_share):
        self.share = my_share

    def duration(self, system, request):
        system.state[request.server] = self.WORD
        return system.transfer_cost * (1 if request.within else self.share)


def test_a_user_s_names_stay_text_in_latex(tmp_path):
    bound, over = "1 - -max(1, my_share**-1)", {"my_share": (0, 1)}
    assert prove(Odd_Names, bound, over=over, export=tmp_path / "out", **ROBUSTNESS)
    latex = read(tmp_path / "out", "theorem.tex")
    assert r"\input{x}" not in latex and "The code reads" in latex and latex.isascii()
    assert "Overfull" not in compile_latex(tmp_path, "graphicx", "out/theorem.tex")


def test_an_export_replaces_an_earlier_one_but_no_file_of_a_stranger(tmp_path):
    for alpha in (Fraction(1, 2), Fraction(1, 3)):
        assert prove(Wary(alpha), 3, export=tmp_path / "ours", **ROBUSTNESS)
    assert "alpha=1/3" in read(tmp_path / "ours", "Statement.v")
    (tmp_path / "Makefile").write_text("mine")
    with pytest.raises(InputError, match="Makefile is not from an export"):
        prove(Wary(), 3, export=tmp_path, **ROBUSTNESS)
    assert read(tmp_path, "Makefile") == "mine"


@pytest.mark.slow
def test_without_coq_a_proved_bound_exits_3_and_says_why(cli, monkeypatch, tmp_path):
    assert cli(f"{COMMAND} --json")["kernel_checked"] is False
    monkeypatch.setenv("PATH", str(tmp_path))
    answer = cli(f"{COMMAND} --coq --certificate c.json --export out --json", code=3)
    assert (answer["verdict"], answer["kernel_checked"]) == ("proved", False)
    assert "apt-get install coq" in answer["reason"] and (tmp_path / "out/Proof.v").exists()
    checked = cli("check c.json --coq --json", code=3)
    assert checked["valid"] and not checked["kernel_checked"] and "Coq" in checked["reason"]


def test_a_policy_that_is_no_local_rule_is_proved_but_not_for_coq(cli):
    command = "prove --policy wang --servers 2 --predictions any --bound 9 --coq --json"
    answer = cli(command, code=3)
    assert answer["verdict"] == "proved" and "deterministic local rule" in answer["reason"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sample", "words"),
    [("parametric-v1-any.json", "the proof uses the model"), ("ratio-v3.json", "this kind")],
)
def test_a_certificate_of_another_model_is_valid_but_not_kernel_checked(sample, words):
    checked = check(SAMPLES / sample, coq=True)
    assert checked.valid and not checked and not checked.kernel_checked and words in checked.reason
