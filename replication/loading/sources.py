"""The files that a user's code consists of."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

from replication.errors import PACKAGES

_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


def imported_files(
    module: str, file: Path, folders: list[str] | None = None
) -> tuple[dict[str, Path], set[str]]:
    """The user's modules that a module imports, directly or not, with itself; and the packages.

    This reads the source, so an import inside a function counts before it has run. It looks in
    `folders`, or else where Python does.
    """
    files, packages, waiting = {module: file}, set[str](), [module]
    for importer in waiting:
        for name in _imports(importer, files[importer]):
            path, prefix = folders, ""
            for part in name.split("."):
                prefix = f"{prefix}.{part}".lstrip(".")
                is_known = prefix in PACKAGES or prefix in sys.stdlib_module_names
                if is_known or not (spec := PathFinder.find_spec(part, path)):
                    break
                is_own = prefix.partition(".")[0] == module.partition(".")[0]
                if spec.origin and not is_own and _PACKAGE_FOLDERS & set(Path(spec.origin).parts):
                    packages.add(prefix)
                    break
                if spec.origin and prefix not in files:
                    files[prefix] = Path(spec.origin)
                    waiting.append(prefix)
                path = list(spec.submodule_search_locations or ())
    return files, packages


def sources(value: object) -> dict[str, str] | None:
    """What the behaviour of a user's object or class rests on: a digest of each of the user's
    files, and the version of each package. None if its code is in no file, as in a notebook."""
    kind = value if isinstance(value, type) or inspect.isfunction(value) else type(value)
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    if not file or not Path(file).is_file():
        return None
    files, packages = imported_files(kind.__module__, Path(file))
    files[Path(file).stem] = files.pop(kind.__module__)
    owners = metadata.packages_distributions() if packages else {}
    return {
        name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in sorted(files.items())
    } | {name: metadata.version(name) for p in sorted(packages) for name in owners.get(p, ())}


def _imports(module: str, file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError, OSError):  # such as a compiled module
        package = module.split(".")
        if file.stem == "__init__":  # it is inside the package that it names
            package.append("")
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = [*package[: -node.level or 0], *filter(None, [node.module])]
                yield from (".".join([*base, alias.name]) for alias in node.names)
