"""Run a user's file as a module."""

import importlib.util
import linecache
import sys
from pathlib import Path
from types import ModuleType


def run_module(name: str, path: Path) -> ModuleType:
    """Run the file once. It may import the files beside it."""
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        run_afresh(name, path)
    return sys.modules[name]


def run_afresh(name: str, path: Path) -> ModuleType:
    """Run the file, even if it has run before."""
    if package := name.rpartition(".")[0]:
        importlib.import_module(package)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Python's caches of bytecode and of lines can both miss an edit within a second.
    linecache.cache.pop(str(path), None)
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module
