"""One self-contained page, and the files that it links to."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from proofs.catalogue import CATALOGUE
from proofs.outcome import Outcome, counted
from proofs.report import dependencies, exports, formulas, known
from proofs.report.answer import Summary
from proofs.report.credit import credits_by_question
from proofs.report.folders import FORMAT, PAGE, RECORD, VERSION
from proofs.report.invariants import invariant_of
from proofs.rules.claim import OURS, Claim, Verdict, Witness
from replication.drawing import Picture, draw
from replication.drawing.figures import render
from replication.errors import LimitReached
from replication.files.instances import write_instance
from replication.files.provenance import versions
from replication.files.writing import make_folder, write_file, write_json
from replication.loading.classes import policy_title
from replication.runtime.tasks import Stopped, run_tasks
from replication.simulation import simulate

MEANINGS = {
    Verdict.PROVED: "Holds in the whole stated scope, for any number of requests.",
    Verdict.WITNESSED: "An existence claim, shown by instances that were replayed exactly.",
    Verdict.BOUNDED: "No counterexample for any real times, up to the stated size.",
    Verdict.TESTED: "No counterexample on a grid and a sample. This is not a proof.",
    Verdict.REFUTED: "False, with a counterexample that was replayed exactly.",
    Verdict.UNKNOWN: "Not established: a check failed, or a limit was reached.",
}


class Diagram(NamedTuple):
    heading: str
    svg: bytes
    pdf: bytes
    tikz: bytes


def write_report(
    folder: Path, outcomes: Sequence[Outcome], command: str, *, jobs: int | None = None
) -> None:
    """Write `index.html` and its files. `command` is how to repeat the run."""
    pictures = [(o.claim.id, _picture(o.claim, w)) for o in outcomes if (w := o.finding.witness)]
    diagrams = {}
    for (name, _), drawn in run_tasks(
        _render, pictures, title="diagrams", total=len(pictures), jobs=jobs
    ):
        if isinstance(drawn, Stopped):
            raise LimitReached(f"{drawn.reason} while drawing {name}")
        diagrams[name] = drawn
    used = versions("z3-solver", "sympy", "hypothesis", "numpy", "numba")
    record = {"format": FORMAT, "version": VERSION, "command": command, "versions": used}
    # The record comes first, since it marks the other files as a report's.
    write_json(folder / RECORD, record | {"claims": [o.as_json() for o in outcomes]})
    links = {o.claim.id: _write_files(folder, o, diagrams.get(o.claim.id)) for o in outcomes}
    write_file(folder / "claims.md", exports.markdown(outcomes))
    write_file(folder / "claims.tex", exports.latex(outcomes))
    tradeoff = known.established_in(outcomes)
    write_file(folder / "tradeoff.pdf", render(tradeoff, "pdf"))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("proofs.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters |= {"typeset": lambda text: Markup(formulas.html(text)), "inline": _inline}
    answer = Summary.of(outcomes)
    main = [outcome.claim for outcome in answer.headlines]
    shown = {claim for top in main for claim in (top, *top.grounds)}
    page = templates.get_template("page.html.j2").render(
        answer=answer,
        outcomes={outcome.claim.id: outcome for outcome in outcomes},
        catalogue=CATALOGUE,
        credits=credits_by_question(outcomes),
        meanings=MEANINGS,
        main_graph=dependencies.graph(main),
        other_graph=dependencies.graph(
            o.claim for o in outcomes if o.claim.uses and o.claim not in shown
        ),
        layout=dependencies,
        diagrams=diagrams,
        tradeoff=render(tradeoff, "svg"),
        links=links,
        invariant_of=invariant_of,
        counted=counted,
        **record,
    )
    write_file(folder / PAGE, page)


def _picture(claim: Claim, witness: Witness) -> Picture:
    """The paper's claims are about the allocated cost, where there is one."""
    run = simulate(witness.policy, witness.instance)
    allocated = claim.source != OURS and run.allocated_cost is not None
    accounting = "allocated" if allocated else "horizon"
    return draw(run, title=policy_title(witness.policy), accounting=accounting)


def _render(task: tuple[str, Picture]) -> Diagram:
    _, picture = task
    return Diagram(picture.scene.heading, *map(picture.render, ("svg", "pdf", "tex")))


def _inline(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _write_files(folder: Path, outcome: Outcome, diagram: Diagram | None) -> list[str]:
    files: dict[str, str | bytes] = {
        f"{'smt' if name.endswith('.smt2') else 'certificates'}/{name}": text
        for name, text in outcome.finding.files.items()
    }
    stem = f"witnesses/{outcome.claim.id}"
    if diagram:
        files |= {f"{stem}.pdf": diagram.pdf, f"{stem}.tex": diagram.tikz}
    for name, content in files.items():
        make_folder((folder / name).parent)
        write_file(folder / name, content)
    if not outcome.finding.witness:
        return list(files)
    write_instance(outcome.finding.witness.instance, folder / f"{stem}.json")
    return [*files, f"{stem}.json"]
