"""What all figures share."""

import io
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from replication.files.writing import printable, write_file

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555555"


def plain(text: object, width: int = 60) -> str:
    """Users' text, kept out of Matplotlib's math mode."""
    text = printable(text)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with matplotlib.rc_context({"svg.hashsalt": "replicheck"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format=kind, dpi=130, metadata=undated.get(kind))
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_file(path, render(figure, path.suffix.lower().lstrip(".")))
