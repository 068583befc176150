"""theorem.tex: the rule's table, the theorem and a small potential, for LaTeX with no package."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from textwrap import shorten
from typing import Any, NamedTuple

import sympy

from adversary.models.real_time.formula import Step
from adversary.models.real_time.gap_model import REFUND, GapModel
from adversary.models.real_time.moves import TickedRule
from adversary.models.real_time.potential import GAP
from adversary.tables.affine import Affine
from proofs.checker.parametric_format import StoredPiece, Theorem
from proofs.coq.rules.clauses import Clause, spelt
from replication.drawing.latex import escaped

MAX_POTENTIAL_ROWS = 40
_ROWS_ON_A_PAGE = 28
_LONGEST_CONSTANT = 80
_GREEK = "alpha beta gamma delta epsilon eta theta kappa mu nu rho sigma tau".split()
_FACTS = {
    "Prediction": ("beyond", "within"),
    "Has a copy": ("no", "yes"),
    "Came within $\\lambda$": ("no", "yes"),
}
_SUM, _PRODUCT, _ATOM = range(3)


class _Term(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else rf"\left({self.text}\right)"


def theorem_tex(
    theorem: Theorem, clauses: Sequence[Clause], title: str, constants: Mapping[str, str]
) -> str:
    writer = _Writer(theorem, clauses)
    parts = list(writer.rule(escaped(title)))
    if constants:
        shown = (f"{name} = {shorten(text, _LONGEST_CONSTANT)}" for name, text in constants.items())
        parts.append(f"\\noindent The code reads {escaped('; '.join(shown))}.\n")
    parts += [writer.statement(escaped(title)), *writer.proof()]
    return "% Written by replicheck. \\input this file; it needs no package.\n" + "\n".join(parts)


def _number(value: Fraction) -> str:
    return str(sympy.latex(sympy.Rational(value)))


def _tabulars(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    top = f"\\multicolumn{{{len(header)}}}{{c}}{{{caption}}} \\\\\n" if caption else ""
    for first in range(0, len(rows), _ROWS_ON_A_PAGE):
        lines = [" & ".join(row) + " \\\\\n" for row in rows[first : first + _ROWS_ON_A_PAGE]]
        yield (
            "\\begin{center}\\small\\renewcommand{\\arraystretch}{1.35}\n"
            f"\\begin{{tabular}}{{{'l' * len(header)}}}\n{top}\\hline\n"
            f"{' & '.join(header)} \\\\\n\\hline\n{''.join(lines)}\\hline\n"
            "\\end{tabular}\\end{center}\n"
        )


class _Writer:
    def __init__(self, theorem: Theorem, clauses: Sequence[Clause]) -> None:
        self._theorem, self._clauses, name = theorem, clauses, theorem.formula.name or ""
        self._name = f"\\{name}" if name in _GREEK else rf"\mbox{{\textit{{{escaped(name)}}}}}"
        self._symbol = sympy.Symbol("x")

    def _math(self, expression: Any) -> str:
        return f"${sympy.latex(expression, symbol_names={self._symbol: f'{{{self._name}}}'})}$"

    def _duration(self, duration: Affine) -> str:
        return self._math(duration.constant + duration.slope * self._symbol)

    def _range(self, clause: Clause) -> str:
        return "$" + clause.range_text(self._name, _number, r"\le") + "$"

    def _caption(self, clause: Clause) -> str:
        return f"For {self._range(clause)}" if self._theorem.formula.name else ""

    def rule(self, title: str) -> Iterator[str]:
        yield (
            f"\\paragraph{{The rule {title}.}}\n"
            "Each server has a memory, which starts as $m_0$. At a request, the table gives\n"
            "its new memory, and the time for which it keeps its copy, in units of the transfer\n"
            "cost $\\lambda$. The only copy stays past that time, until the next request.\n"
            "A request at the moment of expiry finds the copy, and so does the initial request.\n"
            "A request comes within $\\lambda$ if the previous one at its server was at most\n"
            "$\\lambda$ earlier. After a server's last request, only ``beyond'' is correct.\n"
        )
        for clause in self._clauses:
            yield from self._table(clause)
            legend = (f"$m_{{{n}}}$ is {escaped(m)}" for n, m in enumerate(clause.memories))
            yield f"{{\\raggedright In the code, {'; '.join(legend)}.\\par}}\n"

    def _table(self, clause: Clause) -> Iterator[str]:
        """A fact that never makes a difference gets no column."""
        rows, memories = clause.rule.certain, clause.memories
        shown = [
            (place, heading, words)
            for place, (heading, words) in enumerate(_FACTS.items(), 1)
            if len({(*seen[:place], *seen[place + 1 :], does) for seen, does in rows.items()})
            > len({(*seen[:place], *seen[place + 1 :]) for seen in rows})
        ]
        ordered = sorted(rows.items(), key=lambda row: (memories.index(row[0][0]), row[0]))
        lines = {
            (
                f"$m_{{{memories.index(seen[0])}}}$",
                *(words[bool(seen[place])] for place, _, words in shown),
                f"$m_{{{memories.index(memory)}}}$",
                self._duration(duration),
            ): None
            for seen, (memory, duration, _) in ordered
        }
        header = ["Memory", *(heading for _, heading, _ in shown), "New memory", "Duration"]
        return _tabulars(self._caption(clause), header, list(lines))

    def statement(self, title: str) -> str:
        formula, _, premises, _, _ = self._theorem
        ranges = " or ".join(map(self._range, self._clauses))
        return (
            f"\\paragraph{{Theorem.}}\n{{\\itshape {f'Let {ranges}. ' if formula.name else ''}"
            "On every instance with any number of servers, storage rates of 1,\n"
            f"$\\lambda = {_number(premises.transfer_cost)}$ and "
            f"{'correct' if premises.correct else 'arbitrary'} predictions, the cost of {title}\n"
            "up to the last request is at most\n"
            f"\\[ {spelt(formula, self._term).within(_PRODUCT)} \\cdot \\mathrm{{OPT}}. \\]}}\n"
        )

    def _term(self, step: Step, operands: list[_Term]) -> _Term:
        match step.operation, operands:
            case "number", []:
                return _Term(
                    _number(step.number), _ATOM if step.number.denominator == 1 else _PRODUCT
                )
            case "name", []:
                return _Term(self._name)
            case "**", [base]:
                return _Term(f"{base.within(_ATOM)}^{{{step.number}}}", _PRODUCT)
            case (("min" | "max"), [left, right]):
                return _Term(rf"\{step.operation}\left\{{{left.text}, {right.text}\right\}}")
            case "/", [left, right]:
                return _Term(rf"\frac{{{left.text}}}{{{right.text}}}", _PRODUCT)
            case "*", [left, right]:
                return _Term(rf"{left.within(_PRODUCT)} \cdot {right.within(_PRODUCT)}", _PRODUCT)
        left, right = operands
        first = "" if left.text == "0" else left.text
        return _Term(f"{first} {step.operation} {right.within(_PRODUCT)}", _SUM)

    def proof(self) -> Iterator[str]:
        yield (
            "\\paragraph{Proof.}\nBy a potential function. The accompanying Coq files state\n"
            "the theorem in \\texttt{Statement.v}, and \\texttt{make} checks it.\n"
        )
        potentials = [each for piece in self._theorem.pieces for each in piece.potentials]
        is_small = sum(len(each.values) for each in potentials) <= MAX_POTENTIAL_ROWS
        if not (is_small and all(each.model == GAP for each in potentials)):
            return
        yield (
            "A server's state is its memory and its latest duration. The values below,\n"
            "in units of $\\lambda$, meet the conditions of \\texttt{rules/GapModel.v}.\n"
        )
        for clause in self._clauses:
            for piece in clause.pieces:
                yield from self._potentials(clause, piece)

    def _potentials(self, clause: Clause, piece: StoredPiece) -> Iterator[str]:
        rule, (low, high) = TickedRule(piece.rule, piece.interval), piece.interval
        share = 0 if piece.interval.is_point else (self._symbol - low) / (high - low)

        def polynomial(coefficients: Sequence[int]) -> Any:
            degree = len(coefficients) - 1
            return sum(
                c * share**k * (1 - share) ** (degree - k) for k, c in enumerate(coefficients)
            )

        branches = self._theorem.formula.branches(piece.interval)
        for bound, potential in zip(branches, piece.potentials, strict=True):
            below = bound.whole_on(piece.interval)[1]
            unit = sympy.Integer(potential.denominator * rule.ticks) * polynomial(below)
            cells = {
                name: [self._math(sympy.factor(polynomial(each) / unit)) for each in amounts]
                for name, amounts in potential.values.items()
            }
            rows = [
                [
                    f"$m_{{{clause.memories.index(state.memory)}}}$",
                    self._duration(state.formula),
                    *cells[repr(state)],
                ]
                for state in GapModel(rule, bound).states
            ]
            rows.append(["refund", "", *cells[REFUND], "", ""])
            header = ["Memory", "Duration", "$\\varphi$", "warm", "cold"]
            yield from _tabulars(self._caption(Clause(clause.rule, [piece])), header, rows)
