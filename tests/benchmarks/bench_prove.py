"""`prove` for all α, with and without Coq, beside the command in REPLICHECK_RELEASE. CPU time."""

import os
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import command

RELEASE = os.environ.get("REPLICHECK_RELEASE")
THEOREMS = [
    ("predictive", "correct", "(5+alpha)/3"),
    ("predictive", "any", "1+1/alpha"),
    ("wary", "correct", "(5+alpha)/3"),
    ("wary", "any", "(3+alpha)/(1+alpha)"),
]
TARGETS = {
    "any": "10 times as fast without Coq",
    "correct": "at most 6 times as long with Coq",
}


def proving(policy, predictions, bound, servers):
    return (
        f"prove --policy {policy} --for alpha=0..1 --servers {servers} "
        f"--predictions {predictions} --bound {bound}"
    )


def rows():
    with TemporaryDirectory() as folder:
        quick = f"{proving(*THEOREMS[1], 'any')} --coq"
        first, later = (command(quick, XDG_CACHE_HOME=folder).cpu_seconds for _ in range(2))
        yield "Coq's library, built once", f"{first - later:.1f} CPU s", ""
        for servers in 2, "any":
            for policy, predictions, bound in THEOREMS:
                arguments = proving(policy, predictions, bound, servers)
                plain = command(f"{arguments} --certificate {folder}/c.json").cpu_seconds
                checked = command(f"check {folder}/c.json").cpu_seconds
                measured, baseline = f"{plain:.1f} CPU s, and {checked:.1f} to check", ""
                if servers == "any":
                    with_coq = command(f"{arguments} --coq", XDG_CACHE_HOME=folder).cpu_seconds
                    measured += f"; {with_coq:.1f} with --coq"
                    baseline = "set REPLICHECK_RELEASE" if policy == "wary" else ""
                if baseline and RELEASE:
                    theirs = command(arguments, RELEASE).cpu_seconds
                    baseline = f"the release: {theirs:.1f} CPU s; target: {TARGETS[predictions]}"
                yield f"{policy}, {bound}, servers: {servers}", measured, baseline
