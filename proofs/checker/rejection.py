class Rejection(Exception):
    """The certificate is well formed, but does not establish its statement."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Rejection(otherwise)
