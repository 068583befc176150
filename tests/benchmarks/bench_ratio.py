import json

from tests.benchmarks.measure import command


def ratio(options):
    usage = command(f"ratio --policy predictive --predictions correct --json {options}")
    facts = json.loads(usage.output)
    return usage, f"{facts['ratio']}, {facts['states']:,} states: {usage}"


def rows():
    ratio("--servers 3")  # fills Numba's cache
    (reduced, text), (plain, baseline) = ratio("--servers 4"), ratio("--servers 4 --no-symmetry")
    speed_up = plain.seconds / reduced.seconds
    yield "α = 1/2, 4 servers", f"{text}; {speed_up:.0f} times as fast", f"no symmetry, {baseline}"
    yield "α = 3/10, 3 servers", ratio("--servers 3 --alpha 3/10")[1], "target: 60 s"
    yield "α = 1/2, 5 servers", ratio("--servers 5")[1], "target: 4 GB"
