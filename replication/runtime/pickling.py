"""Send work to another process.

A sealed policy is plain data. One that cannot be sealed needs its file to have run there too.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from replication.errors import UnsupportedPolicy
from replication.loading.modules import USER_MODULE, run_module


class PickledWork(NamedTuple):
    data: bytes
    files: dict[str, str]
    """Policy files to run first, by module name."""

    def open(self) -> Any:
        for name, file in self.files.items():
            run_module(name, Path(file))
        return cloudpickle.loads(self.data)


def pack(value: object) -> PickledWork:
    try:
        data = cloudpickle.dumps(value)
    except TypeError as error:
        raise UnsupportedPolicy(
            f"cannot send the policy to a worker process: {error}; keep locks, files and "
            "connections in a global of a module that can be imported instead"
        ) from None
    loaded = (name for name in list(sys.modules) if name.startswith(USER_MODULE))
    return PickledWork(
        data, {n: str(sys.modules[n].__file__) for n in loaded if n.encode() in data}
    )
