"""Run RuleSpec.v on a theorem's own tables, and compare it with the engine.

Coq cannot compute with reals, so the same text is compiled over the rationals.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path
from random import Random

from adversary.tables.local_rule import AffineRule
from proofs.coq.rules.clauses import Clause
from proofs.coq.rules.library import SPECIFICATION, source, write_all
from proofs.coq.rules.statement import TABLES, boolean, tables_text
from proofs.coq.running.cases import Case
from proofs.coq.running.comparison import disagreement
from proofs.coq.toolchain import CoqResult
from replication import Arrival, Expiring, Instance, System, simulate

INSTANCES = 100


@dataclass(frozen=True)
class TableRule(Expiring):
    """The policy that follows a table, at one value of its parameter."""

    rule: AffineRule
    value: Fraction

    def duration(self, system: System, request: Arrival) -> Fraction:
        memory = system.state[request.server]
        [(system.state[request.server], duration, _)] = self.rule.step(
            self.rule.start if memory is None else memory,
            within=request.within,
            hit=request.hit,
            came_within=request.came_within,
        )
        return duration.at(self.value) * system.transfer_cost


def compare_with_engine(folder: Path, clauses: Sequence[Clause]) -> CoqResult:
    """Fail unless both give the same horizon cost on each seeded instance."""
    files = {
        "Numbers.v": f"{source('running/Numbers.v')}Notation IZR := inject_Z.\n",
        **{name: source(name) for name in ("Spec.v", SPECIFICATION)},
        TABLES: tables_text(clauses),
    }
    write_all(folder, files)
    return disagreement(folder, "rules.RuleSpec Tables", list(_cases(clauses)))


def _cases(clauses: Sequence[Clause]) -> Iterator[Case]:
    random = Random(0)
    for number, clause in islice(cycle(enumerate(clauses, 1)), max(INSTANCES, len(clauses))):
        policy = TableRule(clause.rule, random.choice(clause.pieces).interval.middle)
        instance = _instance_with_ties(policy, random)
        (first, *later), transfer = instance.requests, _rational(instance.transfer_cost)
        rule = f"(table_rule table_{number} {transfer} {_rational(policy.value)})"
        requests = (f"Req {_rational(r.time)} {r.server} {boolean(bool(r.within))}" for r in later)
        cost = (
            f"horizon_cost {transfer} {rule} {boolean(bool(first.within))} [{'; '.join(requests)}]"
        )
        expected = _rational(simulate(policy, instance).cost)
        yield Case("a rule's table", f"Qeq_bool ({cost}) {expected}")


def _instance_with_ties(policy: TableRule, random: Random) -> Instance:
    """Most requests come with another one, or exactly λ or a duration after a recent one."""
    transfer, servers = Fraction(random.randint(1, 3)), random.randint(1, 5)
    durations = sorted({row.duration.at(policy.value) for row in policy.rule.certain.values()})
    lengths = [Fraction(0), Fraction(1), Fraction(1, 4), Fraction(3, 2), *durations]
    rows = [(Fraction(0), 0, random.random() < 0.5)]
    for _ in range(random.randint(0, 12)):
        time = random.choice(rows[-3:])[0] + transfer * random.choice(lengths)
        rows.append((max(time, rows[-1][0]), random.randrange(servers), random.random() < 0.5))
    return Instance.of(rows, transfer_cost=transfer)


def _rational(value: Fraction) -> str:
    return f"({value.numerator}#{value.denominator})"
