"""Check a certificate of `ratio`: that its bounds hold, and that no smaller ratio or price does.

An additive constant need not be the least.
"""

from fractions import Fraction
from typing import Any

from adversary.models.corners import CornerGraph, TransitionSystem
from adversary.tables.fingerprint import fingerprint_of
from adversary.tables.symmetry import is_symmetric
from adversary.tables.table import MAX_SERVERS, Table
from adversary.tables.table_format import read_table
from proofs.checker.potential import checked_additive
from proofs.checker.rejection import Document, require
from proofs.checker.walks import are_whole, cycle_costs, path_costs
from replication.errors import InputError
from replication.events import Predictions
from replication.exact import exact, non_negative, one_of, positive, whole
from replication.files.text import member


def setting(document: Document) -> tuple[Fraction, list[Fraction], list[list[int]]]:
    """λ, the rates, and the groups of servers that are said to be interchangeable."""
    rates = [positive(rate, "rate") for rate in member(document, "rates", list)]
    servers = whole(len(rates), "the number of rates", 1, MAX_SERVERS)
    groups = member(document, "interchangeable", list)
    if not all(type(group) is list and are_whole(group) for group in groups):
        raise InputError('"interchangeable" must hold lists of servers')
    members = [server for group in groups for server in group]
    require(
        len(set(members)) == len(members) and set(members) <= set(range(servers)),
        "the groups of interchangeable servers overlap or name unknown servers",
    )
    return positive(member(document, "lambda", str), "lambda"), rates, groups


def table_of(document: Document) -> Table:
    return read_table(member(document, "table", list), *setting(document))


def check(document: Document) -> str:
    table = table_of(document)
    is_as_recorded = fingerprint_of(table) == member(document, "fingerprint", str)
    require(is_as_recorded, "the table does not match the recorded fingerprint")
    require(is_symmetric(table), "the servers are not interchangeable as claimed")
    predictions = Predictions(one_of(document.get("predictions"), "predictions", *Predictions))
    counted = predictions == Predictions.COUNTED
    require(counted or "price" not in document, "a price goes with counted predictions")
    space = _graph(document, table, Predictions.CORRECT if counted else predictions)
    cost, adversary = "horizon cost", ""
    if table.is_random:
        cost, adversary = "expected horizon cost", ", against an oblivious adversary"
    statement = (
        f"on {len(table.rates)} servers with rates {', '.join(map(str, table.rates))}, "
        f"λ = {table.transfer_cost} and {space.predictions} predictions{adversary}: "
    )
    if (ratio := _long_run(space, document)) is None:
        for key in document.keys() & {"strict_ratio", "price"}:
            require(document[key] == "unbounded", f"the {key} is lower than the ratio allows")
        return statement + "the competitive ratio is unbounded."
    statement += (
        f"{cost} ≤ {ratio}·OPT + {_number(document, 'additive')} for any number of requests, "
        "and no smaller ratio holds."
    )
    if "strict_ratio" in document:
        statement += _strict(space, document, ratio)
    if counted:
        statement += _price(_graph(document, table, predictions), document, ratio)
    return statement


def _graph(document: Document, table: Table, predictions: Predictions) -> TransitionSystem[Any]:
    if not table.is_random:
        return CornerGraph(table, predictions)
    # Imported late, so that a deterministic table is checked without this code.
    from adversary.models.distributions import transition_system

    return transition_system(table, predictions, deferred=document.get("draws") != "at once")


def _long_run(space: TransitionSystem[Any], document: Document) -> Fraction | None:
    """The ratio, or None if it is unbounded."""
    walk = (member(document, key, list) for key in ("prefix", "cycle"))
    online, offline, _ = cycle_costs(space, *walk)
    if member(document, "ratio", str) == "unbounded":
        require(online > 0 and offline == 0, "the cycle does not show an unbounded ratio")
        return None
    ratio = non_negative(document["ratio"], "ratio")
    needed = _checked_additive(space, document, "", ratio)
    require(needed <= _number(document, "additive"), "the additive constant is too low")
    require(
        online > 0 and online == ratio * offline,
        f"the cycle's ratio is {online}/{offline}, not {ratio}",
    )
    return ratio


def _strict(space: TransitionSystem[Any], document: Document, ratio: Fraction) -> str:
    if member(document, "strict_ratio", str) != "unbounded":
        strict = non_negative(document["strict_ratio"], "strict_ratio")
        require(strict >= ratio, "the strict ratio is below the long-run ratio")
        if strict == ratio:
            require(_number(document, "additive") <= 0, "the strict ratio is too low")
            return ""
        require("strict_potential" in document, "nothing shows that the strict ratio holds")
        require(
            _checked_additive(space, document, "strict_", strict) <= 0,
            "the strict ratio is too low",
        )
    require("strict_path" in document, "nothing shows that the strict ratio is reached")
    online, offline, _ = path_costs(space, member(document, "strict_path", list))
    if document["strict_ratio"] == "unbounded":
        require(online > 0 and offline == 0, "the path does not show an unbounded strict ratio")
        return " Without a constant, the ratio is unbounded."
    require(
        online > 0 and online == strict * offline,
        f"the path's ratio is {online}/{offline}, not {strict}",
    )
    return f" Without a constant, the least ratio is {strict}."


def _price(space: TransitionSystem[Any], document: Document, ratio: Fraction) -> str:
    claimed = member(document, "price", str)
    price = None if claimed == "unbounded" else non_negative(claimed, "price")
    if price is not None:
        require("price_potential" in document, "nothing shows that the price is enough")
        additive = _number(document, "price_additive")
        needed = _checked_additive(space, document, "price_", ratio, price)
        require(needed <= additive, "the price's additive constant is too low")
    if price != 0:
        walk = (member(document, key, list) for key in ("price_prefix", "price_cycle"))
        online, offline, wrong = cycle_costs(space, *walk)
        excess = online - ratio * offline
        if price is None:
            require(excess > 0 and wrong == 0, "the cycle does not show an unbounded price")
            return " No price for each wrong prediction makes up for wrong ones."
        require(
            excess > 0 and excess == price * space.transfer * wrong,
            f"the cycle's price is not {price}",
        )
    return (
        f" With any predictions, it is at most {ratio}·OPT + {price}·λ·(wrong predictions) + "
        f"{additive}, and no smaller price holds."
    )


def _checked_additive(
    space: TransitionSystem[Any],
    document: Document,
    part: str,
    ratio: Fraction,
    price: Fraction = Fraction(0),
) -> Fraction:
    scale = whole(member(document, f"{part}scale", int), "scale", 1, 10**40)
    return checked_additive(space, member(document, f"{part}potential", dict), scale, ratio, price)


def _number(document: Document, key: str) -> Fraction:
    return exact(member(document, key, str), key)
