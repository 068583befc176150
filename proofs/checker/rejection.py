"""What every kind of certificate's check shares."""

from typing import Any

Document = dict[str, Any]


class Rejection(Exception):
    """The certificate is well formed, but does not establish its statement."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Rejection(otherwise)
