"""Check both ends of a ratio on any number of servers.

The upper end is a potential that sums over the parts of a model. docs/any-servers.md shows that
every instance is a sequence of that model's moves.
"""

from collections.abc import Hashable
from fractions import Fraction
from functools import cache
from math import ceil

from adversary.models.server_rows import Chance, Model, ServerRules, depends_on_hit
from adversary.tables.local_rule import LocalReaction, LocalRule, LocalSituation
from proofs.checker.lower_end import check_lower_end
from proofs.checker.rejection import Document, Rejection, require
from replication.errors import InputError
from replication.exact import non_negative, one_of, positive
from replication.files.text import member


def rule_of(document: Document) -> LocalRule[Fraction]:
    transfer_cost = positive(member(document, "lambda", str), "lambda")
    rows: dict[LocalSituation, tuple[LocalReaction[Fraction], ...]] = {}
    for line in member(document, "table", list):
        seen = member(line, "memory", str), member(line, "within", bool), member(line, "hit", bool)
        situation = LocalSituation(*seen, line.get("came_within") is True)
        reaction = LocalReaction(
            member(line, "new_memory", str),
            non_negative(member(line, "duration", str), "duration"),
            positive(line.get("chance", 1), "chance"),
        )
        rows[situation] = (*rows.get(situation, ()), reaction)
    if any(sum(reaction.chance for reaction in row) != 1 for row in rows.values()):
        raise InputError("the chances of a situation in the table do not add up to 1")
    return LocalRule("None", rows, transfer_cost, member(document, "fingerprint", str))


def check(document: Document) -> str:
    rule = rule_of(document)
    predictions = one_of(document.get("predictions"), "predictions", "correct", "any")
    cost, adversary = "horizon cost", ""
    if rule.is_random:
        cost, adversary = "expected horizon cost", ", against an oblivious adversary"
    statement = (
        f"on any number of servers with rates of 1, λ = {rule.transfer_cost} and {predictions} "
        f"predictions{adversary}: "
    )
    if member(document, "upper", str) == "unbounded":
        statement += "no upper bound is claimed."
    else:
        statement += (
            f"{cost} ≤ {_upper_end(document, rule, predictions)} for any number of requests."
        )
    if "lower" not in document:
        return f"{statement} The certificate does not say whether a smaller ratio holds."
    return f"{statement} {check_lower_end(document, rule)}"


def _model(document: Document, rule: LocalRule[Fraction], predictions: str) -> Model:
    averaged = document.get("draws") == "averaged"
    require(
        not (averaged and depends_on_hit(rule)), "draws that depend on a hit cannot be averaged"
    )
    rules = ServerRules(rule, correct=predictions == "correct", averaged=averaged)
    if one_of(document.get("model", "focus"), "model", "focus", "independent") == "focus":
        from adversary.models.parameterised import FocusModel

        return FocusModel(rules)
    from adversary.models.independent import IndependentModel

    require(predictions == "any", "the independent model is for any predictions")
    return IndependentModel(rules)


def _upper_end(document: Document, rule: LocalRule[Fraction], predictions: str) -> str:
    upper = non_negative(document["upper"], "upper")
    additive = non_negative(member(document, "additive", str), "additive")
    unit = positive(member(document, "unit", str), "unit")
    values = member(document, "potential", dict)
    model = _model(document, rule, predictions)

    @cache
    def potential(part: Hashable) -> int:
        if type(value := values.get(str(part))) is not int:
            raise Rejection(f"the state {part} is missing or malformed")
        return value

    @cache
    def loss(online: Chance, offline: int) -> int:
        return ceil((online - upper * offline) * model.rules.tick / unit)

    for before, after, online, offline in model.moves():
        if sum(map(potential, before)) < loss(online, offline) + sum(map(potential, after)):
            old, new = (" and ".join(map(str, parts)) or "nothing" for parts in (before, after))
            raise Rejection(f"the potential fails on the move from {old} to {new}")
    start = max(sum(map(potential, parts)) for parts in model.starts)
    require(start * unit <= additive, "the additive constant is too low")
    return f"{upper}·OPT + {additive}"
