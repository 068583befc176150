"""Users' timer policies on the exact engine, beside the release that REPLICHECK_RELEASE names."""

import json
import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import json, random, time
from replication import Expiring, Instance, Policy, Wang, simulate

class Timer(Expiring):
    def duration(self, system, request):
        return system.transfer_cost if request.within else system.transfer_cost / 3

class Hooks(Policy):
    def on_request(self, system, request):
        system.set_timer(request.server, system.transfer_cost)
        for idle in system.untimed:
            system.drop(idle)

    def on_timer(self, system, server):
        if len(system.holders) > 1:
            system.drop(server)

draw, now, rows = random.Random(0), 0, []
for _ in range(100_000):
    rows.append((now := now + draw.randrange(1, 60), draw.randrange(10), draw.random() < 0.5))
instance, found = Instance.of(rows, transfer_cost=100), {}
for policy in (Timer(), Hooks(), Wang()):
    start, cost = time.process_time(), simulate(policy, instance).cost
    found[type(policy).__name__] = len(rows) / (time.process_time() - start), str(cost)
print(json.dumps(found))
"""


def measured(python):
    return json.loads(subprocess.check_output([python, "-I", "-c", SCRIPT]))


def rows():
    pythons = [sys.executable]
    if release := os.environ.get("REPLICHECK_RELEASE"):
        pythons.append(Path(release).with_name("python"))
    rounds = [[measured(python) for python in pythons] for _ in range(5)]
    for name in rounds[0][0]:
        (speed, cost), *old = (
            max(each[name] for each in runs) for runs in zip(*rounds, strict=True)
        )
        assert all(theirs == cost for _, theirs in old)
        baseline = [f"the release: {was:,.0f}, so {speed / was:.1f} times" for was, _ in old]
        yield name, f"{speed:,.0f} requests a second", "".join(baseline) or "set REPLICHECK_RELEASE"
