"""Bring a certificate of an older version up to the newest of its format.

Nothing here is trusted, since the result is checked like any other certificate.
"""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING

from proofs.checker.rejection import Document
from replication.errors import InputError
from replication.exact import non_negative, positive
from replication.files.spelling import to_json
from replication.files.text import member

if TYPE_CHECKING:
    from replication.policy import Policy


def migrate_ratio(document: Document, policy: Policy | None) -> Document:
    """Versions 1 and 2 have no table, and make each draw at once. Version 1 has no scale."""
    from adversary.tables.table_format import table_rows
    from adversary.tables.tabulating import Extractor
    from proofs.checker.ratio import setting

    transfer_cost, rates, groups = setting(document)
    extractor = Extractor(_required(document, policy), transfer_cost, rates)
    table = extractor.symmetric_table(groups) or extractor.table  # the checker tests the symmetry
    added = {"table": json.loads(to_json(table_rows(table))), "draws": "at once"}
    if document["version"] == 1 and member(document, "ratio", str) != "unbounded":
        added["scale"] = non_negative(document["ratio"], "ratio").denominator
    return added | document


def migrate_any_servers(document: Document, policy: Policy | None) -> Document:
    """Version 1 has no table."""
    from adversary.tables.local import local_rule
    from adversary.tables.table_format import rule_rows

    transfer_cost = positive(member(document, "lambda", str), "lambda")
    rule = local_rule(_required(document, policy), transfer_cost)
    return {"table": json.loads(to_json(rule_rows(rule)))} | document


def migrate_parametric(document: Document, policy: Policy | None) -> Document:
    """In version 1, a whole number in the bound may begin with 0."""
    return document | {
        "bound": re.sub(r"(?<![\w.])0+(?=[0-9])", "", member(document, "bound", str))
    }


def _required(document: Document, policy: Policy | None) -> Policy:
    if policy is None:
        name = member(member(document, "policy", dict), "name", str)
        raise InputError(
            f"this older certificate has no table of the policy {name!r}, and a certificate never "
            "loads code; name it with --policy path/to/file.py:Name"
        )
    return policy
