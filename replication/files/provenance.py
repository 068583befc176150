"""What a stored result says about where it came from."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path


def file_digest(path: Path) -> str:
    """Return a file's SHA-256 hash, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def versions(*packages: str) -> dict[str, str]:
    """Return the versions of Python, replicheck and the given packages."""
    return {"python": platform.python_version()} | {
        p: version(p) for p in ("replicheck", *packages)
    }
