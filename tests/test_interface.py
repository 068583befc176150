"""What a release's manual has shown stays: each such name, argument and flag.

After adding to the interface, run this file to pin the additions.
"""

import inspect
import re
from importlib import import_module
from pkgutil import resolve_name

from replication.cli.root import replicheck
from tests.helpers.support import ROOT, SAMPLES

MODULES = (
    "replication replication.drawing replication.experiments replication.files replication.traces "
    "adversary adversary.testing proofs"
).split()
MADE_BY_US = "Arrival Bracket Expiring Instance LogSummary Picture Policy Run Sweep System".split()
"""The manual never calls these, so their arguments do not count."""
RESULTS = {  # the attributes that the manual promises
    "replication.model:Instance": "of requests transfer_cost rates labels predicted_correctly",
    "replication.policy:Arrival": "server within hit came_within",
    "replication.policy:System": "set_timer cancel_timer drop transfer choose holders untimed "
    "servers rates transfer_cost now",
    "replication.simulation:Run": "instance cost optimum ratio allocated_cost schedule",
    "replication.simulation:Simulation": "request advance holders cost schedule",
    "replication.schedule:Schedule": "copies transfers",
    "replication.analysis.expectation:Expected": "cost allocated_cost interval",
    "replication.analysis.allocation:Share": "type intended special cost",
    "replication.analysis.allocation:Mispredictions": "harmless too_short too_long penalty "
    "ratio_increase",
    "replication.drawing.picture:Picture": "save svg",
    "replication.experiments.sweeping:Sweep": "cells means cheapest findings violations",
    "adversary.question:Replay": "instance cost optimum",
    "adversary.instances.k1k2:Attack": "instance labels subsequences offline",
    "adversary.searching.searches:SearchResult": "verdict completed reason counterexample",
    "adversary.ratios.competitive:Ratio": "ratio additive strict_ratio price states witness "
    "strict_witness write_certificate",
    "adversary.ratios.any_servers.bracket:Bracket": "lower upper ratio additive strict_ratio "
    "states witness strict_witness write_certificate",
    "adversary.proving.theorems:ProofAttempt": "verdict statement proved parameters "
    "counterexample reason on_paper kernel_checked write_certificate",
    "adversary.queries.profiles:Profile": "entries",
    "adversary.queries.profiles:Entry": "servers measure value long_run lower upper note refused",
    "adversary.queries.curves:Curve": "points conjectures best",
    "adversary.game.solving:LowerBound": "bound upper states write_certificate",
    "proofs.checker:Checked": "valid statement policy_compared kernel_checked reason",
    "proofs.outcome:Outcome": "claim verdict scope on_paper conventions kernel_checked "
    "code_scope as_recorded as_json",
}
PINNED = SAMPLES / "interface.txt"


def public():
    for module in map(import_module, MODULES):
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)


def arguments(name, function):
    """An argument's place counts if it can be given by place, and so does having a default."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = place if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
        optional = "" if each.default is each.empty else ", optional"
        yield f"{name}({each.name}: {where}{optional})"


def attributes():
    for place, names in RESULTS.items():
        kind = resolve_name(place)
        declared = {name for base in kind.__mro__ for name in vars(base).get("__annotations__", ())}
        present = declared.union(dir(kind))
        yield from (f"{kind.__name__}.{name}" for name in names.split() if name in present)


def interface():
    yield from attributes()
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


def promised():
    """The manual leaves flags to `--help`, and says that functions take them as keywords."""
    entries = set(interface())
    manual = " ".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    flags = {entry for entry in entries if entry.split()[0] in replicheck.list_commands(None)}
    words = set(re.findall(r"\w+", manual + " ".join(flags).replace("-", "_").replace("__", " ")))
    names = {entry: re.findall(r"\w+", entry.partition(":")[0]) for entry in entries - flags}
    return flags | set(attributes()) | {entry for entry in names if words.issuperset(names[entry])}


def test_nothing_pinned_is_gone():
    assert not sorted(set(PINNED.read_text().splitlines()) - set(interface()))


def test_all_that_the_manual_shows_is_pinned():
    assert not sorted(promised() - set(PINNED.read_text().splitlines()))


def test_each_public_name_has_a_docstring():
    texts = {name: value.__doc__ or "" for name, value in public() if callable(value)}
    assert not [name for name, text in texts.items() if text.partition("(")[0] in name]


if __name__ == "__main__":
    lines = {*promised(), *PINNED.read_text().splitlines()}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)))
