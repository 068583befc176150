"""The quick layout of a table is the one that Rich gives."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from replication.cli.tables import _by_rich, table_text
from replication.cli.terminal import table

CELLS = st.text("ab 1/≈λ≤東\u0301\n[]", max_size=12) | st.just("long " * 90)


@pytest.mark.slow
@given(st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=4))
def test_a_table_is_laid_out_as_by_rich(rows):
    header = ("name", "λ", "value")
    assert table_text(header, rows) == _by_rich(header, rows, 400)


def test_a_header_is_text_too(capsys):
    table(["red\x1b[31m"], [["a"]])
    assert capsys.readouterr().out == "red\\x1b[31m\na\n"
