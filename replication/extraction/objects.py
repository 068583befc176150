"""Read what an object holds, and put it back."""

import operator
from abc import ABC
from collections import OrderedDict, defaultdict, deque, namedtuple
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from types import (
    BuiltinFunctionType,
    CellType,
    FunctionType,
    GenericAlias,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    SimpleNamespace,
    UnionType,
)
from typing import Any, NamedTuple, TypeVar

ATOMS = frozenset(
    map(
        type,
        (None, ..., NotImplemented, True, 1, 1.0, 1j, "", b"", range(0), Fraction(), Decimal()),
    )
)
CACHE = type(lru_cache(abs))
Fact = TypeVar("Fact")
_MAPPINGS = (dict, OrderedDict, defaultdict)
_COLLECTIONS = (list, tuple, set, frozenset, deque)
_TRANSPARENT = (object, SimpleNamespace, CellType, *_MAPPINGS, *_COLLECTIONS)
_OPEN = (
    *_TRANSPARENT,
    *ATOMS,
    *(partial, operator.attrgetter, operator.itemgetter, operator.methodcaller, slice),
    *(BuiltinFunctionType, MethodType, MethodWrapperType, classmethod, staticmethod, property),
    *(GenericAlias, UnionType, MappingProxyType),
    *map(type, ({}.keys(), {}.values(), {}.items())),
)
_STATELESS_DESCRIPTORS = (
    GetSetDescriptorType,
    MemberDescriptorType,
    type(vars(namedtuple("Pair", "first"))["first"]),
    type(vars(ABC)["_abc_impl"]),  # `audit` sees to the registrations that it holds
)
_IMMUTABLE_TYPE, _DEFINED_IN_PYTHON = 1 << 8, 1 << 9  # Py_TPFLAGS_IMMUTABLETYPE and _HEAPTYPE


def _by_class(function: Callable[[type], Fact]) -> Callable[[type], Fact]:
    return lru_cache(maxsize=1024)(function)


class Contents(NamedTuple):
    items: tuple[Any, ...]
    """A mapping's keys and values alternate."""
    attributes: dict[str, Any]


class Binding(NamedTuple):
    """A variable of a module, seen as an object that holds its value."""

    namespace: dict[str, Any]
    name: str


def is_written_in_python(kind: type) -> bool:
    return kind.__flags__ & (_IMMUTABLE_TYPE | _DEFINED_IN_PYTHON) == _DEFINED_IN_PYTHON


def is_dunder(name: object) -> bool:
    return isinstance(name, str) and name.startswith("__") and name.endswith("__")


def is_stateless_descriptor(member: object) -> bool:
    return type(member) in _STATELESS_DESCRIPTORS


@_by_class
def native_base(kind: type) -> Any:
    """The built-in type that stores the instances of `kind`."""
    return next(
        base
        for base in kind.__mro__
        if not is_written_in_python(base)
        or isinstance(vars(base).get("__new__"), BuiltinFunctionType)
    )


@_by_class
def _slots(kind: type) -> dict[str, MemberDescriptorType]:
    bases = [b for b in reversed(kind.__mro__) if "__slots__" in vars(b) or b is defaultdict]
    members = (pair for base in bases for pair in vars(base).items())
    return {name: member for name, member in members if isinstance(member, MemberDescriptorType)}


def namespace(value: object) -> Any:
    """As `vars`, but it runs no code of the object's, and is empty if there is none."""
    try:
        return object.__getattribute__(value, "__dict__")
    except AttributeError:
        return {}


def is_transparent(value: object) -> bool:
    """Whether `contents` shows all that the object holds."""
    return native_base(type(value)) in _TRANSPARENT


def is_open(value: object) -> bool:
    """Whether all of the object's state is in its references. An iterator's, say, is not."""
    return native_base(type(value)) in _OPEN


def is_immutable(value: object) -> bool:
    """Whether the object itself cannot change, leaving aside what it holds."""
    if parameters := vars(type(value)).get("__dataclass_params__"):
        return bool(parameters.frozen) and native_base(type(value)) is object
    plain = native_base(type(value)) in (tuple, frozenset) and not contents(value).attributes
    return plain or isinstance(value, MethodType)


def unwrapped(member: Any) -> list[Any]:
    """The functions behind a member of a class, or else the member itself."""
    if type(member) in (staticmethod, classmethod):
        return [member.__func__]
    if type(member) is property:
        return [each for each in (member.fget, member.fset, member.fdel) if each is not None]
    return [member]


def contents(value: Any) -> Contents:
    if type(value) in _COLLECTIONS:
        return Contents(tuple(value), {})
    base = native_base(type(value))
    if type(value) is Binding:
        return Contents((value.namespace.get(value.name, Binding),), {})
    if isinstance(value, type):  # Python itself keeps caches under special names
        return Contents((), {k: v for k, v in vars(value).items() if not is_dunder(k)})
    items: Iterable[Any] = ()
    if base in _MAPPINGS:
        items = chain.from_iterable(base.items(value))
    elif base in _COLLECTIONS:
        items = base.__iter__(value)
    elif base is CellType:
        with suppress(ValueError):
            items = [value.cell_contents]
    attributes = dict(namespace(value))
    for name, slot in _slots(type(value)).items():
        with suppress(AttributeError):
            attributes[name] = slot.__get__(value)
    return Contents(tuple(items), attributes)


def refill(value: Any, held: Contents) -> None:
    """Make `value` hold `held`, without running any code of its class."""
    base, (items, attributes) = native_base(type(value)), held
    if type(value) is Binding:
        value.namespace[value.name] = items[0]
        if items[0] is Binding:
            del value.namespace[value.name]
        return
    if isinstance(value, type):
        now = contents(value).attributes
        for name in now.keys() - attributes.keys():
            type.__delattr__(value, name)
        for name, member in attributes.items():
            if name not in now or now[name] is not member:
                type.__setattr__(value, name, member)
        return
    if base in _MAPPINGS:
        base.clear(value)
        for key, item in zip(items[::2], items[1::2], strict=True):
            base.__setitem__(value, key, item)
    elif base in (list, set, deque):
        base.clear(value)
        (set.update if base is set else base.extend)(value, items)
    elif base is CellType:
        value.cell_contents = items[0] if items else None
        if not items:
            del value.cell_contents
    own, slots = namespace(value), _slots(type(value))
    own.clear()
    own.update(pair for pair in attributes.items() if pair[0] not in slots)
    for name, slot in slots.items():
        slot.__set__(value, attributes.get(name))
        if name not in attributes:
            slot.__delete__(value)


def parts(held: Contents) -> list[Any]:
    return [*held.items, *held.attributes.values()]


def is_same(one: Contents, other: Contents) -> bool:
    return (
        len(one.items) == len(other.items)
        and list(one.attributes) == list(other.attributes)
        and all(map(operator.is_, parts(one), parts(other)))
    )


class SavedContents:
    """What some objects hold now."""

    def __init__(self, objects: Iterable[object]) -> None:
        self._saved = [(each, contents(each)) for each in objects]

    def changes(self) -> Iterator[tuple[Any, Contents]]:
        """Each object that has changed since, with what it held."""
        return ((each, held) for each, held in self._saved if not is_same(contents(each), held))

    def restore(self) -> None:
        for each, held in self.changes():
            refill(each, held)


def wrapped(value: object) -> list[Any]:
    """What a callable carries with it."""
    if isinstance(value, FunctionType):
        return [*(value.__closure__ or ()), value.__defaults__, value.__kwdefaults__]
    if isinstance(value, MethodType):
        return [value.__self__, value.__func__]
    if isinstance(value, BuiltinFunctionType) and not isinstance(value.__self__, ModuleType):
        return [value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    return []
