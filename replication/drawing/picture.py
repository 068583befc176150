"""A run's diagram, in each format."""

import os
from dataclasses import dataclass
from pathlib import Path

from replication.drawing.recorded import RecordedRun
from replication.drawing.scene import Scene, scene_of
from replication.drawing.tikz import tikz
from replication.errors import InputError
from replication.exact import one_of
from replication.files.writing import check_target, write_file

ENDINGS = (".svg", ".png", ".pdf", ".tex")


@dataclass(frozen=True)
class Picture:
    """A diagram that can be saved, and that shows itself in a notebook."""

    scene: Scene

    def render(self, kind: str) -> bytes:
        """The file's content, for `svg`, `png`, `pdf` or `tex`."""
        if one_of(kind, "kind", *(ending[1:] for ending in ENDINGS)) == "tex":
            return tikz(self.scene).encode()
        from replication.drawing.diagram import diagram
        from replication.drawing.figures import render

        return render(diagram(self.scene), kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it in the format that the name ends in."""
        target = check_target(Path(path), *ENDINGS)
        write_file(target, self.render(target.name.rpartition(".")[2].lower()))

    def svg(self) -> str:
        """The diagram as SVG text."""
        return self.render("svg").decode()

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        return f"<Picture: {self.scene.heading}>"


def draw(
    run: RecordedRun,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str | None = None,
    accounting: str = "horizon",
) -> Picture:
    """Draw a run above an optimal schedule, with their costs, the ratio and wrong predictions.

    `path` ends in .svg, .png, .pdf or .tex (TikZ). `title` names the policy. With
    `accounting="allocated"`, the copies that outlast the last request are drawn and counted too.
    Of a long run, the beginning is drawn.
    """
    if not isinstance(run, RecordedRun):
        raise InputError(
            f"run is of type {type(run).__name__}; expected a Run from `simulate`. "
            "For a witness, pass simulate(policy, witness.instance)"
        )
    allocated = one_of(accounting, "accounting", "horizon", "allocated") == "allocated"
    picture = Picture(scene_of(run, title or run.policy_name, allocated=allocated))
    if path is not None:
        picture.save(path)
    return picture
