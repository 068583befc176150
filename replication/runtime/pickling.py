"""Send work to another process, with the user's own code in it.

That code travels by value, in one pickle with the objects that use it. So an attribute and the
constant that it was set from stay one object, and notebooks and scripts need no importing.
"""

import functools
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from replication.errors import UnsupportedPolicy, is_installed, is_users_file
from replication.extraction.objects import ATOMS, CACHE
from replication.extraction.source import mentions
from replication.loading.classes import USER_MODULE, run_module
from replication.policy import Policy


class PickledWork(NamedTuple):
    data: bytes
    cells: dict[str, Any]
    """The source of a notebook's functions, as `linecache` has it."""
    files: dict[str, str]
    """Policy files to run first, by module name."""

    def open(self) -> Any:
        linecache.cache.update(self.cells)
        for name, file in self.files.items():
            run_module(name, Path(file))
        return _Unpickler(self.data).load()


class Packer:
    def __init__(self) -> None:
        installed = {
            kind.__module__.partition(".")[0]
            for kind in _subclasses(Policy)
            if is_installed(_file(sys.modules.get(kind.__module__)))
        }
        self.modules = {
            name: module
            for name, module in list(sys.modules.items())
            if (file := _file(module)).endswith(".py")
            and name == module.__name__ != "__main__"
            and (is_users_file(file) or name.partition(".")[0] in installed)
        }

    def pack(self, value: object) -> PickledWork:
        added = self.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(self.modules[name])
        try:
            return _Pickler(self.modules).parcel(value)
        except Exception:  # a global, such as a connection, that only an import can make again
            pass
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(self.modules[name])
        try:
            return _ByImport(self.modules).parcel(value)
        except Exception as error:
            raise UnsupportedPolicy(
                f"cannot send the policy to a worker process: {error}; keep locks, files and "
                "connections in a global of a module that can be imported instead"
            ) from None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, modules: dict[str, ModuleType]) -> None:
        self._buffer, self._modules = io.BytesIO(), modules
        self._cells: dict[str, Any] = {}
        self._files: dict[str, str] = {}
        super().__init__(self._buffer)

    def parcel(self, value: object) -> PickledWork:
        self.dump(value)
        return PickledWork(self._buffer.getvalue(), self._cells, self._files)

    def persistent_id(self, value: Any) -> object:
        """Pickle itself makes two of a number that has two names, and interns no text."""
        if type(value) is float or (type(value) is int and abs(value) > 5):
            return marshal.dumps((id(value), value))
        is_name = type(value) is str and value.isidentifier() and sys.intern(value) is value
        return marshal.dumps((0, value)) if is_name else None

    def reducer_override(self, value: Any) -> Any:
        if type(value) is CodeType:  # as it is: messages and the audit need its file's name
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is functools.cached_property:
            return _cached_property, (value.func, value.attrname)
        if type(value) is CACHE and value.__module__ in (*self._modules, "__main__"):
            return _cache, (value.__wrapped__, value.cache_parameters())
        if type(value) is FunctionType and is_users_file(file := value.__code__.co_filename):
            if not Path(file).is_file() and file in linecache.cache:
                self._cells[file] = linecache.cache[file]
            self._check_imports(value)
        return super().reducer_override(value)

    def _check_imports(self, function: FunctionType) -> None:
        if self._modules.keys() & mentions(function.__code__).imports:
            raise pickle.PicklingError("an import in a function would meet the module's twin")


class _ByImport(_Pickler):
    """The worker imports the user's modules, and finds their constants by name."""

    def __init__(self, modules: dict[str, ModuleType]) -> None:
        super().__init__(modules)
        self._files = {
            name: _file(m) for name, m in modules.items() if name.startswith(USER_MODULE)
        }
        self._paths: dict[int, tuple[str, ...]] = {}
        for name, module in modules.items():
            for key, value in vars(module).items():
                is_own = isinstance(value, type) and value.__module__ == name
                members: dict[tuple[str, ...], Any] = (
                    {(key, k): v for k, v in vars(value).items()} if is_own else {}
                )
                for path, each in {(key,): value, **members}.items():
                    if type(each) not in ATOMS and not callable(each) and path[-1][:2] != "__":
                        self._paths.setdefault(id(each), (name, *path))

    def persistent_id(self, value: object) -> object:
        return self._paths.get(id(value)) or super().persistent_id(value)

    def _check_imports(self, function: FunctionType) -> None:
        pass


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._atom = functools.cache(marshal.loads)

    def persistent_load(self, path: bytes | tuple[str, ...]) -> object:
        if isinstance(path, bytes):
            return self._atom(path)[1]
        __import__(path[0])
        return functools.reduce(getattr, path[1:], sys.modules[path[0]])


def _cached_property(function: Any, name: str) -> object:
    descriptor = functools.cached_property(function)
    descriptor.attrname = name
    return descriptor


def _cache(function: Any, parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)


def _file(module: object) -> str:
    """Without waking a module that loads lazily."""
    file = (
        object.__getattribute__(module, "__dict__").get("__file__")
        if isinstance(module, ModuleType)
        else None
    )
    return file if isinstance(file, str) else ""


def _subclasses(kind: Any) -> Iterator[type]:
    for each in kind.__subclasses__():
        yield each
        yield from _subclasses(each)
