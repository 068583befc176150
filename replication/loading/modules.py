"""Run a user's file as a module."""

import hashlib
import importlib.util
import linecache
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from replication.errors import InputError
from replication.loading.sources import imported_files

_as_loaded: dict[Path, bytes] = {}


def run_module(path: Path) -> ModuleType:
    """Run the file once, and again after an edit to it or to a file beside it that it imports."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    files = _files_beside(path)
    contents = {file: file.read_bytes() for file in (path, *files.values())}
    name = f"replicheck_policy_{hashlib.sha256(repr(contents).encode()).hexdigest()[:16]}"
    if name not in sys.modules:
        if any(_as_loaded.get(file, contents[file]) != contents[file] for file in files.values()):
            for module, file in files.items():
                sys.modules.pop(module, None)
                linecache.cache.pop(str(file), None)
        _as_loaded.update(contents)
        run_afresh(name, path)
    return sys.modules[name]


def _files_beside(path: Path) -> dict[str, Path]:
    """Python has one module of each name, so another folder's would silently stand in for one."""
    files, _ = imported_files("__policy__", path, [str(path.parent)])
    del files["__policy__"]
    for name, file in files.items():
        loaded = getattr(sys.modules.get(name), "__spec__", None)
        found = loaded or ("." not in name and PathFinder.find_spec(name))
        if found and found.origin and file.resolve() != Path(found.origin).resolve():
            raise InputError(
                f"{path} imports `{name}`, which is {found.origin} here and not {file}; "
                "rename one of the two, or ask about each folder in a process of its own"
            )
    return files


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
