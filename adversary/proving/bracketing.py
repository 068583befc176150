"""The ratio of a deterministic local rule without counting ticks.

The search among critical instants gives the lower end, and a potential of `prove` the upper one.
"""

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from adversary.models.real_time.formula import Formula
from adversary.models.real_time.potential import NO_RANGE, Premises
from adversary.proving.certificate import certificate
from adversary.proving.covering import Covering
from adversary.proving.finding import models_for
from adversary.question import Question
from adversary.ratios.any_servers.bracket import Bracket
from adversary.ratios.competitive import UNBOUNDED, Value
from adversary.ratios.critical import CriticalCases, ever_worse_cases
from adversary.tables.one_policy import OnePolicy
from replication.errors import LimitReached
from replication.files.writing import write_json

SECONDS_EACH = 60
"""For one attempt at an upper end."""
_ROOM = (Fraction(101, 100), Fraction(11, 10), Fraction(3, 2), Fraction(3), Fraction(100))
"""If the worst ratio that was found cannot be proved, these multiples of it are tried."""


@dataclass(frozen=True, repr=False)
class RealTimeBracket(Bracket):
    _cases: CriticalCases
    _document: dict[str, object] | None

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        if self._document is None:
            raise LimitReached(
                f"the ratio is at least {self.lower}, but in real time only a finite "
                "upper end has a certificate; --max-states counts ticks instead"
            )
        families = [each.evidence | {"ratio": each.ratio} for each in self._cases[:2]]
        write_json(Path(path), self._document | {"families": families})


def real_time_bracket(question: Question, rule: OnePolicy, servers: int | None) -> RealTimeBracket:
    """`question` has the policy, λ and the predictions. `servers` is None for any number."""
    premises = Premises(servers, question.correct, question.transfer_cost)
    for cases, bound, models in _attempts(question, rule, premises):
        if bound == UNBOUNDED:
            break
        formula = Formula(str(bound), None)
        covering = Covering(rule, formula, premises, time.monotonic() + SECONDS_EACH, refutes=False)
        covering.run(NO_RANGE, models)
        if not covering.reason:
            policy = question.policy.in_a_certificate
            document = certificate(policy, formula, NO_RANGE, premises, covering)
            return _bracket(question, servers, cases, bound, document)
    return _bracket(question, servers, cases, UNBOUNDED, None)


def _attempts(
    question: Question, rule: OnePolicy, premises: Premises
) -> Iterator[tuple[CriticalCases, Value, Sequence[str]]]:
    """Yield the worst cases so far, a bound to prove, and the models to try on it."""
    models, tried = models_for(premises), None
    quick, slow = models[:2], models[2:]
    for cases in ever_worse_cases(question, rule.rule, premises.servers):
        if cases.strict.ratio != tried:
            tried = cases.strict.ratio
            yield cases, tried, quick
    assert isinstance(tried, Fraction)
    yield cases, tried, slow
    for room in _ROOM:
        yield cases, tried * room, quick


def _bracket(
    question: Question,
    servers: int | None,
    cases: CriticalCases,
    upper: Value,
    document: dict[str, object] | None,
) -> RealTimeBracket:
    long_run, strict, states = cases
    return RealTimeBracket(
        lower=long_run.ratio,
        upper=upper,
        additive=Fraction(0) if document else None,
        states=states,
        randomized=False,
        _question=question,
        _servers=servers,
        _worst=long_run,
        _strictly_worst=strict if strict.ratio == upper else None,
        _cases=cases,
        _document=document,
    )
