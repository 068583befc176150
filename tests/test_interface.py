"""What has been released stays: each public name, argument and flag.

After adding to the interface, run this file to pin the additions.
"""

import inspect
from importlib import import_module

from replication.cli.root import replicheck
from tests.helpers.support import SAMPLES

MODULES = (
    "replication replication.drawing replication.experiments replication.files replication.traces "
    "adversary adversary.testing proofs"
).split()
MADE_BY_US = ("Bracket", "LogSummary", "Picture", "Run", "Sweep", "System")  # so no arguments count
PINNED = SAMPLES / "interface.txt"


def public():
    for module in map(import_module, MODULES):
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)


def arguments(name, function):
    """An argument's place counts if it can be given by place, and so does having a default."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = place if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
        yield f"{name}({each.name}: {where}{', optional' * (each.default is not each.empty)})"


def interface():
    for name, value in public():
        yield name
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} < {base.__name__}" for base in value.__mro__[1:-3])
        elif callable(value) and value.__name__ not in MADE_BY_US:
            yield from arguments(name, value)
    for name in ("Instance.of", "Simulation.request", "Simulation.advance", "System.set_timer"):
        kind, method = name.split(".")
        yield from arguments(name, getattr(getattr(import_module("replication"), kind), method))
    for command in replicheck.list_commands(None):
        for option in replicheck.get_command(None, command).params:
            yield from (f"{command} {flag}" for flag in (*option.opts, *option.secondary_opts))


def test_nothing_pinned_is_gone_and_nothing_public_is_unpinned():
    assert set(interface()) == set(PINNED.read_text().splitlines())


def test_each_public_name_has_a_docstring():
    texts = {name: value.__doc__ or "" for name, value in public() if callable(value)}
    assert not [name for name, text in texts.items() if text.partition("(")[0] in name]


if __name__ == "__main__":
    lines = {*interface(), *PINNED.read_text().splitlines()}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)))
