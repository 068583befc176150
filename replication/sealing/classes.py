"""A user's class as data, and the twin that is built from that data.

Python's own `dataclass`, `namedtuple` and `Enum` make the twin, so that it acts as the class does.
"""

import dataclasses
import enum
import inspect
import types
from collections import namedtuple
from collections.abc import Callable
from typing import Any

from replication.errors import Unsealable
from replication.policy import Policy
from replication.sealing.program import Class, Dataclass, DataField, EnumClass, TupleClass

CONSTRUCTORS = ("__new__", "__init__", "__post_init__")
TUPLE_MEMBERS = ("_asdict", "_fields", "_make", "_replace", "count", "index")
_FIELD_OPTIONS = ("init", "compare", "hash", "kw_only")
_CLASS_OPTIONS = ("init", "eq", "order", "frozen", "unsafe_hash")


def shape_of(
    kind: Any, place: Callable[[object, str], int]
) -> Dataclass | TupleClass | EnumClass | None:
    """`place` captures a value."""
    own, name = vars(kind), kind.__name__
    if issubclass(kind, enum.Enum):
        members = kind.__members__.items()
        values = {key: place(enum_value(member), f"{name}.{key}") for key, member in members}
        is_flag = issubclass(kind, enum.Flag)
        return EnumClass(values, {"boundary": own["_boundary_"]} if is_flag else {})
    if _is_named_tuple(kind):
        return TupleClass(own["_fields"], place(kind.__new__.__defaults__, name))
    if "__dataclass_fields__" not in own:
        return None

    def given(value: object, field: dataclasses.Field[Any]) -> int | None:
        return None if value is dataclasses.MISSING else place(value, f"{name}.{field.name}")

    fields = tuple(
        DataField(
            field.name,
            {option: getattr(field, option) for option in _FIELD_OPTIONS},
            # Without slots, `dataclass` leaves such a default to the class.
            given(field.default, field) if field.init or "__slots__" in own else None,
            given(field.default_factory, field),
        )
        for field in dataclasses.fields(kind)
    )
    options = own["__dataclass_params__"]
    return Dataclass(fields, {option: getattr(options, option) for option in _CLASS_OPTIONS})


def own_members(kind: Any) -> dict[str, object]:
    """What the class itself defines, less what Python will give its twin too."""
    members = {
        name: member
        for name, member in vars(kind).items()
        if type(member) is not types.MemberDescriptorType  # a slot is an attribute like any other
    }
    supplied: list[str] = []
    if kind is Policy:
        supplied = ["__new__"]
    elif issubclass(kind, enum.Enum):
        supplied = [*kind.__members__, *CONSTRUCTORS]
        special = (name for name in members if name.startswith("_") and name.endswith("_"))
        supplied += [name for name in special if inspect.getmodule(members[name]) is enum]
    elif _is_named_tuple(kind):
        supplied = [*vars(kind)["_fields"], "_asdict", "_fields", "_make", "_replace", "__new__"]
    elif "__dataclass_fields__" in members:
        supplied = [name for name, member in members.items() if _is_generated(name, member)]
        parameters = list(inspect.signature(kind.__init__).parameters)[1:]
        if set(parameters) != {field.name for field in dataclasses.fields(kind) if field.init}:
            supplied = [name for name in supplied if name != "__init__"]  # it has an InitVar
    return {name: member for name, member in members.items() if name not in supplied}


def _is_named_tuple(kind: type) -> bool:
    return tuple in kind.__bases__ and "_field_defaults" in vars(kind)


def _is_generated(name: str, member: object) -> bool:
    """`dataclass` writes special methods elsewhere, and then renames them."""
    if type(member) is not types.FunctionType or not name.startswith("__"):
        return False
    code = member.__code__
    return code.co_name == name and code.co_qualname != member.__qualname__


def enum_value(member: enum.Enum) -> object:
    """Refuse a member that is more than its value, since its twin is made from that alone."""
    value = vars(member)["_value_"]
    for base in (int, str):
        if isinstance(member, base) and base.__eq__(member, value) is not True:
            raise Unsealable(f"`{member!r}` is another {base.__name__} than its value; use a field")
    if vars(type(member))["_member_type_"] not in (object, int, str):
        raise Unsealable(f"`{type(member).__name__}` mixes data into an enum; use a tuple as value")
    return value


def twin_of(node: Class, value: Callable[[int], Any]) -> Any:
    """Build the class without its `members`. `value` builds another node."""
    # A hook's `str` is a stand-in, but an enum needs the real one.
    bases = tuple(getattr(base, "__stands_for__", base) for base in map(value, node.bases))
    match node.shape:
        case EnumClass(values, options):
            members = {name: value(place) for name, place in values.items()}
            return types.new_class(node.name, bases, options, lambda body: body.update(members))
        case TupleClass(fields, defaults):
            return namedtuple(node.name, fields, defaults=value(defaults))
        case Dataclass(fields, options):
            # `dataclass` calls `__post_init__` only if the class has one at this point.
            placeholders = dict.fromkeys(node.members.keys() & {"__post_init__"})
            return dataclasses.make_dataclass(
                node.name,
                [(field.name, object, _field(field, value)) for field in fields],
                bases=bases,
                namespace=placeholders,
                **dict[str, Any](options),
            )
    return type(node.name, bases, {})


def _field(field: DataField, value: Callable[[int], Any]) -> Any:
    """A default is built on first use, since it may be of the class that is being built."""
    options: dict[str, Any] = dict(field.options)
    default, factory = field.default, field.factory
    if default is not None:
        options["default_factory"] = lambda: value(default)
    elif factory is not None:
        options["default_factory"] = lambda: value(factory)()
    return dataclasses.field(**options)


def is_record(kind: type) -> bool:
    """Whether its instances cannot change, and `==` looks only at what they hold."""
    options = vars(kind).get("__dataclass_params__")
    return issubclass(kind, tuple) or bool(options and options.frozen and options.eq)
