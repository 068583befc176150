"""Text in aligned columns."""

import shutil
import sys
import unicodedata
from collections.abc import Iterable, Sequence

import click

_COLOURS = {"proved": "green", "witnessed": "green", "refuted": "red", "unknown": "bold red"}
_WIDTH_IN_A_PIPE = 400
_GAP = "  "


def table_text(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out a table. Rich is far slower, so it gets only those that need it."""
    lines = [header, *rows]
    is_terminal = sys.stdout.isatty()
    room = shutil.get_terminal_size().columns if is_terminal else _WIDTH_IN_A_PIPE
    if all(len(line) == len(header) for line in lines) and _is_one_column_each(lines):
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        is_coloured = is_terminal and any(cell in _COLOURS for line in lines for cell in line)
        if sum(widths) + len(_GAP) * (len(widths) - 1) <= room and not is_coloured:
            first, *others = (_GAP.join(map(str.ljust, line, widths)).rstrip() for line in lines)
            return "\n".join([click.style(first, bold=True) if is_terminal else first, *others])
    return _by_rich(header, lines[1:], room)


def _is_one_column_each(lines: Sequence[Sequence[str]]) -> bool:
    """Tell whether each character takes one column of the screen, so that lengths are widths."""
    text = "".join(map("".join, lines))
    if "\n" in text:
        return False
    if text.isascii():
        return True
    return all(
        unicodedata.east_asian_width(each) not in ("W", "F")
        and unicodedata.category(each)[0] != "M"
        for each in set(text)
    )


def _by_rich(header: Sequence[str], rows: Iterable[Sequence[str]], room: int) -> str:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(Text(name), overflow="fold") for name in header)
    grid = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        grid.add_row(*(Text(cell, _COLOURS.get(cell, "")) for cell in row))
    console = Console(width=room)
    with console.capture() as captured:
        console.print(grid)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
