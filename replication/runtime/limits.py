"""What the operating system allows this process."""

import sys


def memory_limit() -> int | None:
    """Return the bytes that `ulimit -v`, `ulimit -d` or `prlimit` allow."""
    if sys.platform == "win32":
        return None
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)
