"""The ratio of a local rule on any number of servers, between two ends."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Protocol

from adversary.models.independent import IndependentModel
from adversary.models.parameterised import FocusModel
from adversary.models.server_rows import Model, ServerRules
from adversary.question import Question, Replay
from adversary.ratios.any_servers.crowd import Crowd, End
from adversary.ratios.any_servers.program import Program, UpperEnd
from adversary.ratios.competitive import Ratio, exact_ratio
from adversary.ratios.limits import MAX_STATES
from adversary.tables.local import local_rule
from adversary.tables.local_rule import LocalRule
from adversary.tables.table_format import rule_rows
from replication.errors import LimitReached
from replication.exact import Number, whole
from replication.files.writing import write_json
from replication.loading.classes import policy_title

FORMAT, VERSION = "replicheck-any-servers-certificate", 2
FEW_SERVERS = (2, 3, 4)
MAX_STATES_ON_FEW = 50_000


class WorstFamily(Protocol):
    """Instances whose ratios tend to a limit."""

    @property
    def family(self) -> dict[str, str]: ...

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay: ...


class WorstInstances(Protocol):
    def strict_witness(self, *, epsilon: Number | None = None) -> Replay: ...


@dataclass(frozen=True, repr=False)
class Bracket(ABC):
    """Two ends for the least c with cost ≤ c·OPT + a constant.

    The constant may not depend on the number of servers. With c = `upper` it is `additive`, and
    no c below `lower` has one. An `upper` of "unbounded" says only that no bound was found.

    >>> from adversary import ratio
    >>> from replication import FixedTTL
    >>> ratio(FixedTTL(ttl=2), servers="any", predictions="any")
    <Bracket of fixed-ttl(ttl=2) on any number of servers: from 3 to 3>
    """

    lower: End
    upper: End
    additive: Fraction | None
    states: int
    randomized: bool
    """Whether the rule draws. The cost is then expected, against an oblivious adversary."""
    _question: Question
    _servers: int | None
    _worst: WorstFamily
    _strictly_worst: WorstInstances | None
    """One on a few servers whose strict ratio is `upper`."""
    price = None

    def __repr__(self) -> str:
        servers = self._servers or "any number of"
        about = f"{policy_title(self._question.policy)} on {servers} servers"
        return f"<Bracket of {about}: from {self.lower} to {self.upper}>"

    @property
    def ratio(self) -> End | None:
        """The ends' common value, if they meet."""
        return self.lower if self.lower == self.upper else None

    @property
    def strict_ratio(self) -> End | None:
        """The least c with cost ≤ c·OPT, as the paper has it, if that is known."""
        if self.additive:
            return None
        return self.upper if self._strictly_worst else self.ratio

    @property
    def family(self) -> dict[str, str]:
        """The instances whose ratio tends to `lower`: a prefix, then a cycle for ever."""
        return self._worst.family

    def witness(self, requests: int | None = None, *, epsilon: Number | None = None) -> Replay:
        """A replayed member of that family; by default, one within 1% of `lower`."""
        return self._confirmed(self._worst.witness(requests, epsilon=epsilon))

    def strict_witness(self, *, epsilon: Number | None = None) -> Replay:
        """A replayed instance within 1% of the strict ratio."""
        if self.strict_ratio is None:
            raise LimitReached("the strict ratio is not known")
        if self._strictly_worst is None:
            return self.witness(epsilon=epsilon)
        return self._confirmed(self._strictly_worst.strict_witness(epsilon=epsilon))

    def _confirmed(self, replay: Replay) -> Replay:
        upper, additive = self.upper, self.additive
        if isinstance(upper, Fraction) and replay.cost > upper * replay.optimum + (additive or 0):
            raise AssertionError(f"the engine contradicts the upper end on {replay.instance}")
        return replay

    @abstractmethod
    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write what `check` needs to confirm both ends."""


@dataclass(frozen=True, repr=False)
class TickedBracket(Bracket):
    _worst: Ratio | Crowd
    _strictly_worst: Ratio | None
    _rule: LocalRule[Fraction]
    _potential: UpperEnd | None

    def write_certificate(self, path: str | os.PathLike[str]) -> None:
        if isinstance(self._worst, Ratio) and self.lower == "unbounded":
            self._worst.write_certificate(path)
            return
        document = {
            "format": FORMAT,
            "version": VERSION,
            "policy": self._question.policy.in_a_certificate,
            "fingerprint": self._rule.fingerprint,
            "lambda": self._question.transfer_cost,
            "predictions": self._question.predictions,
            "lower": self.lower,
            "upper": self.upper,
            "table": rule_rows(self._rule),
            "family": self._worst.evidence,
        }
        if self._strictly_worst and self.strict_ratio not in (None, self.lower):
            document["strict_family"] = self._strictly_worst.strict_evidence
        if proved := self._potential:
            document |= {
                "additive": self.additive,
                "model": "focus" if isinstance(proved.model, FocusModel) else "independent",
                "draws": "averaged" if proved.model.rules.averaged else "worst",
                "unit": proved.unit,
                "potential": {str(part): value for part, value in proved.values.items()},
            }
        write_json(Path(path), document)


def bracket(question: Question, *, max_states: int) -> Bracket:
    """Bound the ratio on any number of servers with rates of 1, for `correct` or `any` predictions.

    The policy must be an `Expiring` one that reads only the request and its own server's memory.
    """
    max_states = whole(max_states, "max_states", 1, 10**9)
    rule = local_rule(question.policy, question.transfer_cost)
    rules = _server_rules(rule, correct=question.correct)
    untried = _families(question, rules, min(max_states, MAX_STATES_ON_FEW))
    families = list(islice(untried, 1))
    if not families:  # even two servers are too many, but one always shows a ratio of 1
        families.append(exact_ratio(question, symmetry=False, max_states=MAX_STATES))
    potential, states = None, 0
    for model in _models(rules):
        try:
            program = Program(model, max_states=max_states)
            found, states = program.solve(), len(program.parts)
        except LimitReached:
            if not states:
                raise
            break  # the smaller model's bound stands
        if found and (potential is None or found[:2] < potential[:2]):
            potential = found
        upper: End = potential.ratio if potential else "unbounded"
        while upper not in (each.ratio for each in families) and (family := next(untried, None)):
            families.append(family)
        worst = max(families, key=lambda family: _size(family.ratio))
        if _size(worst.ratio) > _size(upper):
            raise AssertionError(f"the lower end {worst.ratio} exceeds the upper end {upper}")
        if worst.ratio == upper and not (potential and potential.additive):
            break
    additive = potential.additive if potential else None
    few = (family for family in families if isinstance(family, Ratio))
    strict = next((family for family in few if family.strict_ratio == upper), None)
    ends = worst.ratio, upper, additive
    return TickedBracket(
        *ends, states, rule.is_random, question, None, worst, strict, rule, potential
    )


def _server_rules(rule: LocalRule[Fraction], *, correct: bool) -> ServerRules:
    if rule.is_random:
        try:
            return ServerRules(rule, correct=correct, averaged=True)
        except LimitReached as error:
            rules = ServerRules(rule, correct=correct)
            warnings.warn(f"{error}, so the upper end assumes the worst draws", stacklevel=2)
            return rules
    return ServerRules(rule, correct=correct)


def _models(rules: ServerRules) -> Iterator[Model]:
    """The small model usually settles the robustness, and then the large one is never built."""
    if not rules.correct:
        yield IndependentModel(rules)
    yield FocusModel(rules)


def _families(question: Question, rules: ServerRules, max_states: int) -> Iterator[Ratio | Crowd]:
    """Real instances with an exact limit, the cheapest to find first."""
    few = _on_few_servers(question, max_states, rules.rule.is_random)
    yield from islice(few, 1)
    if not rules.rule.is_random:  # a crowd's expected cost could not be replayed exactly
        yield Crowd(question, rules.rule)
    yield from few


def _on_few_servers(question: Question, max_states: int, is_random: bool) -> Iterator[Ratio]:
    with suppress(LimitReached):
        for servers in FEW_SERVERS[:2] if is_random else FEW_SERVERS:
            asked = replace(question, rates=(Fraction(1),) * servers)
            yield exact_ratio(asked, symmetry=True, max_states=max_states)


def _size(end: End) -> Fraction | float:
    return float("inf") if end == "unbounded" else end
