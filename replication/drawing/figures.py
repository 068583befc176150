"""The one door to Matplotlib, which keeps the user's settings for it out of our figures."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from replication.drawing.labels import in_latin
from replication.errors import InputError
from replication.files.writing import write_file


@contextmanager
def _any_backend() -> Iterator[None]:
    """Matplotlib will not load if MPLBACKEND names what is not installed, as a notebook's shell
    often does. We need no backend, but the user's own plots keep theirs."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        yield
    except UnicodeDecodeError as error:
        raise InputError("Matplotlib cannot load: save your matplotlibrc as UTF-8") from error
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


with _any_backend():
    import matplotlib
    import matplotlib.style
    from matplotlib import colormaps, font_manager, ticker
    from matplotlib.axes import Axes
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

__all__ = [
    "FLAT",
    "Axes",
    "Figure",
    "colormaps",
    "house_style",
    "lay_out",
    "literal",
    "ratio_ticks",
    "render",
    "save",
]

FLAT = 1.1
"""The least top of a scale of ratios, so that noise does not look like a landscape."""
_SETTINGS = {
    "figure.constrained_layout.use": True,
    "grid.color": "#e2e2e2",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 150,
    "svg.hashsalt": "replicheck",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Build and render each figure under this."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def literal(text: str) -> str:
    """Users' text, kept out of Matplotlib's math mode, and with no empty boxes in it."""
    drawable = (c if c.isascii() or ord(c) in _glyphs() else in_latin(c) for c in text)
    return "".join(drawable).replace("$", r"\$")


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())


def lay_out(figure: Figure) -> None:
    """Fix where everything is, so that text can be measured."""
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")


def ratio_ticks(axis: Any, top: float) -> None:
    """Plain numbers on a logarithmic axis that runs from 1 to `top`."""
    if top > 10:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if top < 200 else (1,)))
    else:
        steps = (0.02, 0.05, 0.1, 0.2, 0.5, 1)
        step = next((step for step in steps if top - 1 <= 5.01 * step), 1)
        axis.set_major_locator(ticker.MultipleLocator(step))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


@house_style()
def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=kind, metadata=undated.get(kind))
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_file(path, render(figure, path.name.rpartition(".")[2].lower()))
