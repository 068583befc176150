import signal
import subprocess
import sys
import time

from tests.benchmarks.measure import best_of, command
from tests.helpers.support import COMMAND

LONG_WORK = (
    "verify",
    "search --policy adaptive --servers 3 --requests 9 --bound 3 --predictions any",
    "ratio --policy anchored --servers 4 --predictions correct",
    "lower-bound --servers 2 --grid 512 --predictions correct",
)


def seconds_to_stop(arguments):
    process = subprocess.Popen([COMMAND, *arguments.split()], stderr=subprocess.DEVNULL)
    time.sleep(5)
    process.send_signal(signal.SIGINT)
    return best_of(1, process.wait)


def rows():
    # A shell starts a background job with Ctrl-C ignored, and the commands would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    bare = best_of(5, lambda: command("-c pass", sys.executable))
    yield (
        "`--help`",
        f"{best_of(5, lambda: command('--help')):.2f} s",
        f"Python alone: {bare:.2f} s",
    )
    yield (
        "`verify robustness consistency`",
        str(command("verify robustness consistency")),
        "target: 60 s",
    )
    yield (
        "Ctrl-C, slowest of four commands",
        f"{max(map(seconds_to_stop, LONG_WORK)):.2f} s",
        "target: 2 s",
    )
