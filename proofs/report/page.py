"""One self-contained page, and the files that it links to."""

import base64
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import jinja2

from proofs.catalogue import HEADLINES, beyond
from proofs.claim import Witness
from proofs.report import exports
from proofs.verification import Outcome
from replication.drawing import draw
from replication.drawing.figures import render
from replication.drawing.tradeoff import Point, tradeoff_figure
from replication.engine import simulate
from replication.errors import LimitReached
from replication.files.instances import write_instance
from replication.files.provenance import versions
from replication.files.writing import make_folder, write_file, write_json
from replication.policies.loading import policy_title
from replication.runtime.workers import Stopped, run_tasks

FORMAT, VERSION = "replicheck-verification", 1
GROUPS = {
    "proved": "Holds in the whole stated scope, for any number of requests.",
    "witnessed": "An existence claim, shown by instances that were replayed exactly.",
    "bounded": "No counterexample for any real times, up to the stated size.",
    "tested": "No counterexample on a grid and a sample. This is not a proof.",
    "refuted": "False as printed, with a counterexample that was replayed exactly.",
    "unknown": "Not established: a check failed, or a limit was reached.",
}


def write_report(folder: Path, outcomes: Sequence[Outcome], command: str) -> None:
    witnesses = {o.claim.id: o.finding.witness for o in outcomes if o.finding.witness}
    pictures = {}
    for name, drawn in run_tasks(
        lambda name: _draw(witnesses[name]), witnesses, title="diagrams", total=len(witnesses)
    ):
        if isinstance(drawn, Stopped):
            raise LimitReached(f"{drawn.reason} while drawing {name}")
        pictures[name] = drawn
    links = {o.claim.id: _write_files(folder, o, pictures.get(o.claim.id)) for o in outcomes}
    used = versions("z3-solver", "sympy", "hypothesis", "numpy", "numba")
    record = {"format": FORMAT, "version": VERSION, "command": command, "versions": used}
    write_json(folder / "claims.json", record | {"claims": [o.as_json() for o in outcomes]})
    write_file(folder / "claims.md", exports.markdown(outcomes))
    write_file(folder / "claims.tex", exports.latex(outcomes))
    tradeoff = _tradeoff(outcomes)
    write_file(folder / "tradeoff.pdf", render(tradeoff, "pdf"))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("proofs.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = templates.get_template("page.html.j2").render(
        outcomes={outcome.claim.id: outcome for outcome in outcomes},
        groups=[
            (word, text, [o for o in outcomes if o.verdict == word])
            for word, text in GROUPS.items()
        ],
        headlines=[o for o in outcomes if o.claim in HEADLINES],
        surprises=[o for o in outcomes if not o.as_recorded],
        pictures={name: _inline(svg) for name, (svg, _) in pictures.items()},
        tradeoff=_inline(render(tradeoff, "svg")),
        links=links,
        scope_text=exports.scope_text,
        policy_title=policy_title,
        **record,
    )
    write_file(folder / "index.html", page)


def _draw(witness: Witness) -> tuple[bytes, bytes]:
    picture = draw(simulate(*witness), title=policy_title(witness.policy))
    return picture.render("svg"), picture.render("pdf")


def _inline(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _write_files(folder: Path, outcome: Outcome, picture: tuple[bytes, bytes] | None) -> list[str]:
    files: dict[str, str | bytes] = {
        f"{'smt' if name.endswith('.smt2') else 'certificates'}/{name}": text
        for name, text in outcome.finding.files.items()
    }
    if picture:
        files[f"witnesses/{outcome.claim.id}.pdf"] = picture[1]
    for name, content in files.items():
        make_folder((folder / name).parent)
        write_file(folder / name, content)
    if not outcome.finding.witness:
        return list(files)
    write_instance(
        outcome.finding.witness.instance, folder / (name := f"witnesses/{outcome.claim.id}.json")
    )
    return [*files, name]


def _tradeoff(outcomes: Sequence[Outcome]) -> Any:
    """Our own results appear only if this run has established them."""
    proved = {outcome.claim for outcome in outcomes if outcome.verdict == "proved"}
    bounds, points = {"the paper's lower bound": Fraction(3, 2)}, []
    if beyond.GAME_LOWER_BOUND in proved:
        bounds["the game's lower bound"] = beyond.STORED_STRATEGY.bound
    if beyond.ANCHORED in proved:
        points.append(
            Point("anchored", *(setting.ratio for setting in beyond.ANCHORED_RATIOS.settings))
        )
    return tradeoff_figure("certified on 2 servers", points, bounds)
