"""Values that a sealed hook may pass around, but not look into."""

from collections.abc import Sequence
from typing import Any, NoReturn

from replication.errors import Unsealable

_BINARY = "add sub mul matmul truediv floordiv mod divmod pow and or xor lshift rshift".split()
OPERATORS = tuple(
    f"__{name}__"
    for name in (
        *(prefix + name for name in _BINARY for prefix in ("", "r", "i")),
        *"eq ne lt le gt ge hash bool int index float complex neg pos abs invert".split(),
        *"round trunc floor ceil len iter next contains reversed getitem setitem delitem".split(),
        *"call get set delete getattr getattribute setattr delattr".split(),
    )
)
"""The special methods by which syntax and the allowed functions can ask something of a value."""


@Sequence.register  # or the pattern `[a, b]` would fail to match without asking
class Opaque:
    """Has only the attributes that are `shown`. Any other use raises `refusal(cause)`."""

    refusal: type[Exception] = Unsealable

    def __init__(self, cause: str, **shown: object) -> None:
        inside(self).update(cause=cause, shown=shown)

    def __getattribute__(self, name: str) -> Any:
        """`isinstance` comes here too, for `__class__`."""
        shown = inside(self)["shown"]
        return shown[name] if name in shown else refuse(self)

    def __repr__(self) -> str:
        return "<opaque>"


def inside(value: Opaque) -> dict[str, Any]:
    attributes: dict[str, Any] = object.__getattribute__(value, "__dict__")
    return attributes


def refuse(value: Opaque, *_: object, **__: object) -> NoReturn:
    raise type(value).refusal(inside(value)["cause"])


def is_opaque(value: object) -> bool:
    return issubclass(type(value), Opaque)


for _name in set(OPERATORS) - {"__getattr__", "__getattribute__"}:
    setattr(Opaque, _name, refuse)
