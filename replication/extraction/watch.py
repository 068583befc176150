"""Find any change to some objects, by comparing the interpreter's references to what they hold."""

import gc
import operator
from collections.abc import Iterable
from itertools import chain
from typing import Any

from replication.extraction.objects import CACHE, Binding, SavedContents, namespace
from replication.extraction.reached import Reached

_MISSING = object()
_SEPARATOR = (object(),)
"""Put between two objects, so that an item cannot move from one to the next unseen."""


class Watch:
    """Remembers what the objects and variables hold now."""

    def __init__(self, watched: Iterable[Reached]) -> None:
        self._watched = list(watched)
        values = [each.value for each in self._watched]
        self._saved = SavedContents(values)
        self._all = _References(values)
        self._each = [_References([value]) for value in values]

    def changed(self) -> tuple[Reached, str | None] | None:
        """The first object that has changed, and the attribute that has, if it is one."""
        if self._all.are_as_before():
            return None
        for reached, references in zip(self._watched, self._each, strict=True):
            if not references.are_as_before():
                names = references.changed_names()
                # `copy` notes this on a class. No hook can name it, so none can read it.
                if names != ["__slotnames__"]:
                    return reached, next(iter(names), None)
                references.remember()
        self._all.remember()
        return None

    def undo(self) -> None:
        self._saved.restore()


class _References:
    def __init__(self, values: list[Any]) -> None:
        self._variables = [each for each in values if type(each) is Binding]
        objects = [each for each in values if type(each) is not Binding]
        # The interpreter's references leave out a dictionary's text keys, so those are read apart.
        self._namespaces = list(map(_real_namespace, objects))
        tables = [each for each in objects if issubclass(type(each), dict)] + self._namespaces
        self._views = [view for each in tables for view in (dict.keys(each), dict.values(each))]
        self._objects = [
            part
            for each in objects
            if type(each) is not dict and type(each) is not CACHE  # `audit` checks its entries
            for part in (each, _SEPARATOR)
        ]
        self.remember()

    def remember(self) -> None:
        self._references, self._sizes = self._read(), list(map(len, self._views))
        self._attributes = list(map(dict, self._namespaces))

    def are_as_before(self) -> bool:
        now = self._read()
        return (
            len(now) == len(self._references)
            and all(map(operator.is_, now, self._references))
            and list(map(len, self._views)) == self._sizes
        )

    def changed_names(self) -> list[str]:
        return [
            name
            for before, now in zip(self._attributes, self._namespaces, strict=True)
            for name in before | now
            if before.get(name, _MISSING) is not now.get(name, _MISSING)
        ]

    def _read(self) -> list[Any]:
        references = gc.get_referents(*self._objects)
        references += chain.from_iterable(self._views)
        references += [scope.get(name, _MISSING) for scope, name in self._variables]
        return references


def _real_namespace(value: object) -> dict[str, Any]:
    """A class shows only a read-only view of its dictionary."""
    found = namespace(value)
    return found if isinstance(found, dict) else gc.get_referents(found)[0]
