"""Tell a file's format from its content, and split it into fields."""

import re
from dataclasses import replace
from itertools import chain

from replication.errors import InputError
from replication.files.lines import HEAD, is_binary, read_blocks, without_comments
from replication.files.packing import Source
from replication.traces import binary, delimited, logs
from replication.traces.formats import LOGS, TABLES, Format
from replication.traces.layout import Layout
from replication.traces.roles import plain
from replication.traces.rows import Fields, Tally


def split(source: Source, layout: Layout, tally: Tally) -> Fields:
    """Split a file of any format into fields."""
    if source.head.startswith(b"PAR1"):
        layout.refuse("Parquet", "columns", "encoding")
        fields = binary.split_parquet(source)
    elif binary.is_oracle_general(source):
        layout.refuse("oracleGeneral", *layout.given().keys() - {"time_unit"})
        return binary.split_oracle_general(source)
    elif is_binary(source) and not layout.encoding:
        raise InputError("it is binary, but neither Parquet nor oracleGeneral")
    else:
        fields = _split_text(source, layout, tally)
    names = set(map(plain, fields.names))
    known = (table for table in TABLES if names.issuperset(map(plain, table.header.split())))
    return fields if fields.known.line else replace(fields, known=next(known, fields.known))


def _split_text(source: Source, layout: Layout, tally: Tally) -> Fields:
    blocks = read_blocks(source, layout.encoding)
    first_block = next(blocks, "").lstrip("\ufeff")
    blocks = chain([first_block], blocks)
    head = first_block[: first_block.find("\n", HEAD) + 1 or None]
    if not head.strip():
        raise InputError("it is empty")
    lines = head.split("\n")
    objects = {i: found for i, line in enumerate(lines[:200]) if (found := logs.json_object(line))}
    if layout.columns:  # a table's last column may hold JSON
        objects = {i: found for i, found in objects.items() if lines[i].lstrip().startswith("{")}
    start = without_comments(head)
    if re.match(r"\[\s*\{", start) or (not objects and re.match(r'\{\s*"', start)):
        raise InputError("a log in JSON needs one object on each line; `jq -c '.[]'` writes that")
    keys = (key for key in logs.WRAPPING_KEYS if any(key in found for found in objects.values()))
    key = next(keys, None)
    log, first_request = _likeliest_log(head, key)
    header = delimited.find_header(lines, layout, min([first_request, *objects]))
    if header and log and not header.is_w3c:
        is_prose = header.delimiter == " " or not (header.fits or log.is_table)
        header = None if is_prose else header  # words above a log do not make it a table
    if header:
        layout.refuse(f"a table with a header, as in line {header.above + 1}", "columns")
    elif log and not (log.is_table and layout.columns):
        layout.refuse(f"the {log.name} format", "columns", "decimal", "date_format")
        return logs.split_log(log, key, head, blocks, tally)
    elif objects:
        layout.refuse("JSON lines", "columns")
        return logs.split_json_lines(first_block, blocks, tally)
    elif layout.columns:
        header = delimited.given_header(lines, layout.columns)
    else:
        number, line = next((n, line) for n, line in enumerate(lines, 1) if line.strip())
        if re.fullmatch(r'"(?:[^"]|"")*"', line.strip()):
            raise InputError(f"line {number} is one quoted cell; save it without the outer quotes")
        raise InputError(
            f"line {number}: {line.strip()[:80]!r} is no line of a known log, and no header with a "
            f"column {layout.time_column or 'time'!r}; see --time-column, or name the fields of a "
            "table without a header, such as --columns time,server,-,object"
        )
    return delimited.split_table(header, lines, blocks, layout, tally)


def _likeliest_log(head: str, key: str | None) -> tuple[Format | None, int]:
    """The format that most lines have, and the index of the first of them."""
    lines = logs.log_lines(head, key)
    matches = [(log, lines.str.contains(log.line).arg_true()) for log in LOGS]
    log, found = max(matches, key=lambda match: len(match[1]))
    return (log, found[0]) if len(found) else (None, len(lines))
