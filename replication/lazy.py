"""A package's public names load on first use (PEP 562).

So `replicheck --help` loads no solver, and the certificate checker loads no engine. The package's
`__init__.pyi` lists the same names for type checkers.
"""

from collections.abc import Callable, Mapping
from importlib import import_module


def lazy_exports(
    package: str, names_by_module: Mapping[str, str]
) -> tuple[list[str], Callable[[str], object]]:
    """Make a package's `__all__` and `__getattr__`, given the names that each module defines."""
    homes = {name: module for module, names in names_by_module.items() for name in names.split()}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return sorted(homes), load
