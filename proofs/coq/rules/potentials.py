"""A certificate's potentials, as the data of Certificates.v. Coq checks them, and trusts none."""

from collections.abc import Iterable, Sequence
from math import lcm

from adversary.models.real_time.cells import CellComplex, PotentialCell
from adversary.models.real_time.cover_model import Coupling, CoverModel, Gap
from adversary.models.real_time.formula import Step
from adversary.models.real_time.gap_model import REFUND, GapModel
from adversary.models.real_time.moves import Renewal, TickedRule
from adversary.models.real_time.polynomials import Quotient, convolved
from adversary.models.real_time.potential import GAP, PiecewisePotential
from adversary.tables.graphs import reachable
from proofs.checker.parametric_format import StoredPiece, Theorem
from proofs.coq.rules.clauses import Clause, spelt
from proofs.coq.rules.statement import boolean, reaction, whole

PROOF = "Proof.v"
_OPERATIONS = {"+": "Plus", "-": "Minus", "*": "Times", "/": "Over"}
_OPERATIONS |= {"min": "Least", "max": "Greatest"}


def proof_text(theorem: Theorem, clauses: Sequence[Clause]) -> str:
    parts = [
        "(** The potentials that prove Statement.v. Certificates.v has their checker. *)\n"
        "From Replicheck Require Import rules.Certificates Tables Statement.\n"
        "Local Open Scope Z_scope.\n",
        f"Definition bound := {spelt(theorem.formula, _formula)}.\n",
    ]
    for number, clause in enumerate(clauses, 1):
        names = [f"piece_{number}_{place}" for place in range(1, len(clause.pieces) + 1)]
        for name, piece in zip(names, clause.pieces, strict=True):
            text = _PieceWriter(theorem, clause, piece).text()
            parts.append(f"Definition {name} : proved_piece := {text}.\n")
        arguments = f"{boolean(theorem.premises.correct)} bound {names[0]} {_list(names[1:])}"
        parts.append(
            f"Lemma checked_{number} : check table_{number} {arguments} = true.\n"
            "Proof. vm_cast_no_check (eq_refl true). Qed.\n"
        )
    steps = [f"  split; [by_certificate checked_{n}|].\n" for n in range(1, len(clauses))]
    steps.append(f"  by_certificate checked_{len(clauses)}.\n")
    parts.append(
        f"Theorem theorem : statement.\nProof.\n  unfold statement.\n{''.join(steps)}Qed.\n"
    )
    return "\n".join(parts)


def _formula(step: Step, operands: list[str]) -> str:
    match step.operation:
        case "number":
            above, below = (f"(Number {each})" for each in step.number.as_integer_ratio())
            return above if step.number.denominator == 1 else f"(Apply Over {above} {below})"
        case "name":
            return "Parameter_"
        case "**":
            power = f"(Power {operands[0]} {abs(step.number)})"
            return f"(Apply Over (Number 1) {power})" if step.number < 0 else power
    return f"(Apply {_OPERATIONS[step.operation]} {' '.join(operands)})"


def _list(items: Iterable[str], separator: str = "; ") -> str:
    return f"[{separator.join(items)}]"


def _poly(coefficients: Iterable[int], factor: int) -> str:
    return _list(str(factor * each) for each in coefficients)


class _PieceWriter:
    """In Coq, λ has parts·scale ticks, and a length has two coefficients even at a point."""

    def __init__(self, theorem: Theorem, clause: Clause, piece: StoredPiece) -> None:
        self._theorem, self._clause, self._piece = theorem, clause, piece
        self._rule = TickedRule(piece.rule, piece.interval)
        self._scale = lcm(*(end.denominator for end in piece.interval))
        self._ticks = clause.parts * self._scale
        self._finer = self._ticks // self._rule.ticks

    def text(self) -> str:
        interval, _, potentials = self._piece
        ends = " ".join(whole(end * self._scale) for end in interval)
        pairs = zip(self._theorem.formula.branches(interval), potentials, strict=True)
        return f"(Piece {ends} {self._scale}, {_list(self._branch(*pair) for pair in pairs)})"

    def _branch(self, bound: Quotient, potential: PiecewisePotential) -> str:
        above, below, scale = bound.whole_on(self._piece.interval)
        quotient = ", ".join(_poly(each, potential.denominator) for each in (above, below))
        if potential.model == GAP:
            return f"(({quotient}), Gaps {self._gaps(bound, potential)})"
        return f"(({quotient}), Cells {self._cells(potential, scale)})"

    def _amount(self, coefficients: Sequence[int], factor: int) -> str:
        return _poly(
            convolved(coefficients, [1, 1] if self._rule.interval.is_point else [1]), factor
        )

    def _state(self, renewal: Renewal) -> str:
        return reaction(self._clause, renewal.memory, renewal.formula)

    def _gaps(self, bound: Quotient, potential: PiecewisePotential) -> str:
        def amounts(name: str) -> str:
            return " ".join(self._amount(each, self._finer) for each in potential.values[name])

        states = GapModel(self._rule, bound).states
        entries = (f"\n  ({self._state(state)}, Entry {amounts(repr(state))})" for state in states)
        return f"(GapPotential {amounts(REFUND)} {_list(entries, ';')})"

    def _gap(self, gap: Gap) -> str:
        return f"Gap {self._state(gap.renewal)} {boolean(gap.short, gap.renewed)}"

    def _cells(self, potential: PiecewisePotential, scale: int) -> str:
        model = CoverModel(self._rule, correct=self._theorem.premises.correct)
        cells = CellComplex(model, self._rule, potential.cuts)
        inner = {name[:end] for name in potential.values for end in range(len(name) + 1)}

        def constant(cell: PotentialCell) -> str:
            return self._amount(potential.values[cell.name()][0], scale * self._ticks)

        def tree(cell: PotentialCell) -> str:
            if cell.name() not in inner:
                return "Missing"
            if cut := cells.cut_of(cell):
                yes, no = (tree(cell._replace(answers=cell.answers + answer)) for answer in "yn")
                length = tuple(self._finer * end for end in self._rule.in_ticks(cut.length))
                return f"(Ask {cut.earlier} {cut.later} {length} {yes} {no})"
            if not (slopes := potential.values.get(cell.name(), [])[1:]):
                return "Missing"
            first = [-sum(column) for column in zip(*slopes, strict=False)]  # they count from it
            return f"(Leaf {constant(cell)} {_list(_poly(s, scale) for s in [first, *slopes])})"

        def coupling(location: Coupling) -> str:
            covers = _list(f"({self._gap(gap)}, {boolean(sole)})" for gap, sole in location.covers)
            root = PotentialCell(location, 2 + len(location.covers))
            return f"\n  (({boolean(location.special)}, {covers}), {tree(root)})"

        stocks = (
            f"\n  ({self._gap(gap)}, {constant(PotentialCell(gap, 1))})" for gap in model.gaps
        )
        trees = (coupling(each) for each in _locations(model) if isinstance(each, Coupling))
        return f"(CoverPotential {_list(stocks, ';')} {_list(trees, ';')})"


def _locations(model: CoverModel) -> Iterable[object]:
    """Return all that the moves lead to, whatever the times. None is the start."""

    def successors(location: object) -> Iterable[object]:
        moves = model.starts() if location is None else model.moves(location)
        return (part.location for move in moves for part in move.after)

    return reachable([None], successors)
