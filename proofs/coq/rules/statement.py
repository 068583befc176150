"""The two files that say what a user's theorem is: its tables, and its statement."""

import re
from collections.abc import Sequence
from fractions import Fraction

from adversary.models.real_time.formula import Step
from adversary.models.real_time.moves import BOTH
from adversary.tables.affine import Affine
from proofs.checker.parametric_format import Theorem
from proofs.coq.rules.clauses import Clause, spelt

TABLES, STATEMENT = "Tables.v", "Statement.v"
HEADING = "(** Written by replicheck."
_UNSAFE_IN_A_COMMENT = re.compile(r'["*]|[^ -~]')


def commented(text: str) -> str:
    """Spell a user's text so that it can neither end a comment nor begin a string in it."""
    return _UNSAFE_IN_A_COMMENT.sub(lambda found: f"U+{ord(found[0]):04X}", text)


def whole(number: Fraction | int) -> str:
    assert number.denominator == 1
    return f"({number})" if number < 0 else str(number)


def boolean(*values: bool) -> str:
    return " ".join(str(value).lower() for value in values)


def reaction(clause: Clause, memory: str, duration: Affine) -> str:
    constant, slope = (whole(each * clause.parts) for each in duration)
    return f"(Reaction {clause.memories.index(memory)} {constant} {slope})"


def tables_text(clauses: Sequence[Clause]) -> str:
    opening = (
        f"{HEADING} A row has the server's memory; whether the prediction is\n"
        '    "within", the request hits, and it came within λ; and the reaction, which is the new\n'
        "    memory with the constant and the slope of the duration. *)\n"
        "From Replicheck Require Import rules.RuleSpec.\n"
    )
    return "\n".join([opening, *(_table(n, clause) for n, clause in enumerate(clauses, 1))])


def _table(number: int, clause: Clause) -> str:
    rule, memories = clause.rule, clause.memories
    legend = "".join(f"(* Memory {n} is {commented(name)} *)\n" for n, name in enumerate(memories))
    rows = [
        f"  Row {memories.index(memory)} {boolean(within, hit, came)} "
        + reaction(clause, does.memory, does.duration)
        for (memory, within, hit, came_within), does in rule.certain.items()
        for came in ([came_within] if rule.reads_came_within else BOTH)
    ]
    body = ";\n".join(rows)
    return f"{legend}Definition table_{number} := Table {clause.parts} [\n{body}].\n"


def statement_text(theorem: Theorem, clauses: Sequence[Clause], title: str) -> str:
    claim = "consistent" if theorem.premises.correct else "robust"
    bound, name = spelt(theorem.formula, _real), theorem.formula.name
    parameter = f"stands for its parameter {commented(name)}" if name else "plays no part"
    conjuncts = [
        f"  (forall lam alpha, 0 < lam -> {clause.range_text('alpha', _number, '<=')} ->\n"
        f"   {claim} lam (table_rule table_{number} lam alpha) {bound})"
        for number, clause in enumerate(clauses, 1)
    ]
    body = " /\\\n".join(conjuncts)
    return (
        f"{HEADING} This is the theorem about {commented(title)}.\n\n"
        f"    The tables are its decisions at λ = {theorem.premises.transfer_cost}, in units of λ. "
        "At another λ, this is\n"
        "    about those tables. Coq does not check that the code follows them.\n\n"
        f"    [alpha] {parameter}. What the theorem means is settled by this file,\n"
        "    Tables.v, rules/RuleSpec.v, Spec.v and Numbers.v. Coq checks all the others. *)\n"
        "From Coq Require Rpow_def.\n"
        "From Replicheck Require Import rules.RuleSpec Tables.\n\n"
        f"Definition statement : Prop :=\n{body}.\n"
    )


def _number(value: Fraction) -> str:
    return whole(value) if value.denominator == 1 else f"({value.numerator} / {value.denominator})"


def _real(step: Step, operands: list[str]) -> str:
    match step.operation:
        case "number":
            return _number(step.number)
        case "name":
            return "alpha"
        case "**":
            power = f"(Rpow_def.pow {operands[0]} {abs(step.number)})"
            return f"(1 / {power})" if step.number < 0 else power
        case "min" | "max":
            return f"(R{step.operation} {' '.join(operands)})"
    return f"({operands[0]} {step.operation} {operands[1]})"
