"""`ratio` at an α with many ticks, beside `prove` of the command in REPLICHECK_RELEASE."""

import json
import os
from fractions import Fraction
from itertools import product

from tests.benchmarks.measure import command

BASELINE = (
    "prove --policy predictive --for alpha=0.37..0.37 --servers any --predictions correct "
    "--bound 1.79"
)
EXPECTED = {
    ("predictive", "correct"): lambda alpha: (5 + alpha) / 3,
    ("predictive", "any"): lambda alpha: 1 + 1 / alpha,
    ("wary", "correct"): lambda alpha: (5 + alpha) / 3,
    ("wary", "any"): lambda alpha: (3 + alpha) / (1 + alpha),
}


def rows():
    baseline = "set REPLICHECK_RELEASE"
    if release := os.environ.get("REPLICHECK_RELEASE"):
        baseline = f"the release's `prove`: {command(BASELINE, release)}"
    for (policy, predictions), alpha, servers in product(EXPECTED, ("0.37", "0.123"), (2, "any")):
        options = (
            f"--policy {policy} --alpha {alpha} --servers {servers} --predictions {predictions}"
        )
        usage = command(f"ratio {options} --json")
        strict = Fraction(json.loads(usage.output)["strict_ratio"])
        assert strict == EXPECTED[policy, predictions](Fraction(alpha))
        yield options, f"{strict}: {usage}", baseline
