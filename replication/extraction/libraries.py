"""Tell a library's code, which is trusted or refused as a whole, from the policy's, which is read.

A mistake here is safe either way: code that is taken for a library's is refused unless `trusted`
lists it, and code that is taken for the policy's is audited.
"""

import inspect
import sys
from types import FunctionType, ModuleType

from replication.errors import is_standard, is_users_file
from replication.extraction import trusted
from replication.extraction.objects import is_written_in_python, namespace


def is_library(value: type | FunctionType | ModuleType, policy_class: type) -> bool:
    """The built-in policies are not, nor is an installed package that defines the policy."""
    if isinstance(value, FunctionType):
        module = value.__globals__.get("__name__") or ""
        file: str | None = value.__code__.co_filename
    elif isinstance(value, ModuleType):
        module, file = value.__name__, namespace(value).get("__file__")
    elif not is_written_in_python(value) or trusted.is_trusted(value):
        return True
    elif _is_exported(value):
        module, file = value.__module__, namespace(sys.modules[value.__module__]).get("__file__")
    else:  # `type()` and `make_dataclass` label a class with a module that lacks it
        return False
    package = module.partition(".")[0]
    if not file:
        return package in sys.stdlib_module_names
    if is_standard(file):
        return True
    if module == "__main__" and not isinstance(value, FunctionType):
        return False
    own_packages = {kind.__module__.partition(".")[0] for kind in policy_class.__mro__}
    is_policy = package in own_packages - {"replication"}
    return not (is_policy or is_users_file(file) or module.startswith("replication.policies."))


def _is_exported(kind: type) -> bool:
    value: object = sys.modules.get(kind.__module__)
    for name in kind.__qualname__.split("."):
        value = inspect.getattr_static(value, name, None)
    return value is kind
