"""Sets whose order cannot be seen, and the contents of any container."""

import operator
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from replication.errors import Unsealable

_IN_ORDER = range(8)
"""Python goes through a set of these numbers in ascending order, unless it has held others."""
_ASKING = "len contains eq lt le gt ge and or sub xor".split()
_CHANGING = "iand ior isub ixor".split()
SET_METHODS = "copy difference intersection isdisjoint issubset issuperset union".split()
SET_CHANGES = "add clear difference_update discard intersection_update remove update".split()


class Unordered:
    """A set. Its order depends on the hash seed and on its past, so a hook may not see it."""

    kind: Any
    has_a_past = False
    """Whether it, or a set that it was made from, has been changed in place."""

    def __init__(self, items: Iterable[Any] = ()) -> None:
        self.items = self.kind(_unwrapped(items))
        self.has_a_past = _has_a_past(items)

    def __iter__(self) -> Iterator[Any]:
        if len(self.items) < 2:
            return iter(list(self.items))
        if not self.has_a_past and _is_small(self.items) and [*self.items] == sorted(self.items):
            return iter(sorted(self.items))
        raise Unsealable(
            "it goes through a set, whose order can change with Python's hash seed; "
            "use a tuple, or pass the set to sorted()"
        )

    def __repr__(self) -> str:
        return repr(self.items)


class MutableSet(Unordered):
    kind = set
    __hash__ = None  # type: ignore[assignment]


class FrozenSet(Unordered):
    kind = frozenset

    def __hash__(self) -> int:
        return hash(self.items)


def _has_a_past(value: Any) -> bool:
    return issubclass(type(value), Unordered) and value.has_a_past


def _is_small(items: Iterable[object]) -> bool:
    return all(type(item) is int and item in _IN_ORDER for item in items)


def _unwrapped(value: Any) -> Any:
    return value.items if isinstance(value, Unordered) else value


def _delegated(name: str) -> Callable[..., Any]:
    def method(self: Unordered, *others: object) -> Any:
        takes_sets = name not in ("__contains__", "add", "discard", "remove")
        result = getattr(self.items, name)(*(map(_unwrapped, others) if takes_sets else others))
        if result is self.items or name in SET_CHANGES:
            self.has_a_past = True
            return self if result is self.items else result
        if type(result) is self.kind:
            result = type(self)(result)
            result.has_a_past = any(map(_has_a_past, (self, *others)))
        return result

    return method


for _name in (*(f"__{name}__" for name in _ASKING), *SET_METHODS):
    setattr(Unordered, _name, _delegated(_name))
for _name in (*(f"__{name}__" for name in _CHANGING), *SET_CHANGES):
    setattr(MutableSet, _name, _delegated(_name))


def ordering(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let `sorted`, `min` or `max` take a set, where its order cannot change their result."""

    def ordered(first: Any, *others: Any, **options: Any) -> Any:
        is_set = issubclass(type(first), Unordered) and not others and "key" not in options
        if is_set and all(map(_is_totally_ordered, first.items)):
            first = first.items
        return function(first, *others, **options)

    return ordered


def _is_totally_ordered(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_is_totally_ordered, value))
    return type(value) in (bool, int, Fraction, str)


class DictView:
    """The keys or the items of a dictionary. Python's own view would make a set with an order."""

    def __init__(self, view: Any) -> None:
        self._view = view

    def __iter__(self) -> Any:
        return iter(self._view)

    def __reversed__(self) -> Any:
        return reversed(self._view)

    def __len__(self) -> int:
        return len(self._view)

    def __contains__(self, item: object) -> bool:
        return item in self._view

    def _as_a_set(self, other: object) -> Any:
        raise Unsealable("it uses a dictionary's keys or items as a set; pass them to set() first")

    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _as_a_set
    __and__ = __or__ = __sub__ = __xor__ = __rand__ = __ror__ = __rsub__ = __rxor__ = _as_a_set


MAPPINGS = (dict, OrderedDict, Counter, defaultdict)
MUTABLE = (list, deque, MutableSet, *MAPPINGS)


class Contents(NamedTuple):
    """All that a container or an object holds."""

    keys: tuple[Any, ...] = ()
    """Those of a dictionary, the members of a set, or the names of an object's attributes."""
    values: tuple[Any, ...] = ()
    setting: Any = None
    """The factory of a `defaultdict`, or the limit of a `deque`."""


def contents(value: Any) -> Contents:
    kind = type(value)
    if kind in MAPPINGS:
        factory = value.default_factory if kind is defaultdict else None
        return Contents(tuple(value), tuple(value.values()), factory)
    if issubclass(kind, list | tuple | deque):
        return Contents((), tuple(value), value.maxlen if kind is deque else None)
    if issubclass(kind, Unordered | set | frozenset):
        members = list(_unwrapped(value))
        if _is_small(members) and members != sorted(members):
            raise Unsealable("it keeps a set whose order shows its past; build the set anew")
        return Contents(tuple(members))
    attributes = sorted(vars(value).items(), key=operator.itemgetter(0))
    return Contents(*zip(*attributes, strict=True))


def blank(kind: Any, setting: Any) -> Any:
    """An empty container or object, which `refill` can fill."""
    if kind is deque:
        return deque(maxlen=setting)
    if kind is defaultdict:
        return defaultdict(setting)
    return kind() if kind in (*MUTABLE, FrozenSet) else object.__new__(kind)


def refill(value: Any, held: Contents) -> None:
    kind = type(value)
    if kind in (list, deque):
        value.clear()
        value.extend(held.values)
    elif issubclass(kind, Unordered):
        value.items, value.has_a_past = value.kind(held.keys), kind is MutableSet
    else:
        mapping = value if kind in MAPPINGS else vars(value)
        mapping.clear()
        for key, item in zip(held.keys, held.values, strict=True):
            mapping[key] = item
