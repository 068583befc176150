"""Rules about the source as a whole, which import-linter cannot state."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import grimp
import pytest

from replication.errors import PACKAGES
from tests.helpers.support import ROOT


@pytest.mark.slow
def test_one_class_name_means_one_thing():
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    statements = (node for file in files for node in ast.parse(file.read_bytes()).body)
    names = Counter(node.name for node in statements if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    # A function that travels to a cluster imports its own module there, which is no circle.
    imports = {
        each: graph.find_modules_directly_imported_by(each) - {each} for each in graph.modules
    }
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)  # or CycleError
