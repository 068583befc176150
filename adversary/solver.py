"""The only place that asks a solver. `unknown` is an error here, never an answer.

Z3 can overrun its own time limit, so callers run inside `replication.runtime.workers`.
"""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import z3

from replication.errors import LimitReached

Term = Any
RESTART_SECONDS = 8
MAX_RESTARTS = 5


def real(value: Fraction | int) -> Term:
    return z3.RealVal(str(value))


def maximum(left: Term, right: Term) -> Term:
    return z3.If(left >= right, left, right)


def minimum(left: Term, right: Term) -> Term:
    return z3.If(left <= right, left, right)


def when(condition: Term, value: Term) -> Term:
    """`value` or 0, always as a real."""
    return z3.If(condition, value, real(0))


def conjunction(facts: Iterable[Term]) -> Term:
    """As `z3.And`, which spends most of its time on finding a common sort."""
    context = z3.main_ctx()
    return z3.BoolRef(z3.Z3_mk_and(context.ref(), *_as_array(list(facts))), context)


def _as_array(terms: Sequence[Term]) -> tuple[int, Any]:
    """What Z3's C interface takes. It checks the sorts far faster than the Python one does."""
    return len(terms), (z3.Ast * len(terms))(*(term.as_ast() for term in terms))


class Solver:
    """With `restart_after`, a query that takes that many seconds starts again with another seed.

    On products of unknowns Z3's times have a heavy tail: a query that usually takes a moment can,
    rarely, run for minutes. Each restart is given four times as long as the one before.
    """

    def __init__(
        self, *facts: Term, incremental: bool = False, restart_after: float | None = None
    ) -> None:
        self._incremental, self._patience, self._restarts = incremental, restart_after, 0
        self._facts = list(facts)
        self._start()

    def _start(self) -> None:
        self._solver = z3.SimpleSolver() if self._incremental else z3.Solver()
        self._solver.set(ctrl_c=False)
        if self._patience:
            milliseconds = math.ceil(1000 * self._patience * 4**self._restarts)
            self._solver.set(timeout=milliseconds, random_seed=self._restarts)
        self._solver.add(*self._facts)

    def add(self, *facts: Term) -> None:
        self._facts += facts
        self._solver.add(*facts)

    def satisfiable(self, *also: Term) -> bool:
        while (answer := self._check(also)) == z3.Z3_L_UNDEF:
            reason = self._solver.reason_unknown()
            if not self._patience or self._restarts == MAX_RESTARTS:
                raise LimitReached(f"Z3 gave no answer: {reason}")
            self._restarts += 1
            self._start()
        return bool(answer == z3.Z3_L_TRUE)

    def _check(self, assumptions: Sequence[Term]) -> Any:
        context, solver = self._solver.ctx.ref(), self._solver.solver
        return z3.Z3_solver_check_assumptions(context, solver, *_as_array(assumptions))

    def conflict(self) -> list[Term]:
        """After `satisfiable` has said no: some of its arguments that cannot hold together."""
        return list(self._solver.unsat_core())

    def value(self, term: Term) -> Fraction:
        value = self._solver.model().eval(term, model_completion=True)
        if z3.is_algebraic_value(value):
            raise LimitReached("Z3's only example has irrational times, which cannot be replayed")
        return Fraction(value.as_string())

    def holds(self, term: Term) -> bool:
        return bool(z3.is_true(self._solver.model().eval(term, model_completion=True)))

    def example(self) -> str:
        model = self._solver.model()
        values = (f"{name} = {model[name]}" for name in model if name.arity() == 0)
        return ", ".join(sorted(values))


def smt_lib(facts: Iterable[Term], status: str, comment: str) -> str:
    """A standalone script that asks whether `facts` can all hold."""
    solver = z3.Solver()
    solver.add(*facts)
    body = solver.to_smt2().partition("(set-info :status unknown)\n")[2]
    return f"; {comment}\n(set-logic ALL)\n(set-info :status {status})\n{_standard(body)}"


def _standard(script: str) -> str:
    """Z3 prints `and`, `or`, `+` and `*` with no or one argument, which SMT-LIB forbids."""
    neutral = {"and": "true", "or": "false", "+": "0", "*": "1"}
    open_lists: list[list[str]] = [[]]
    for token in re.findall(r"\|[^|]*\||[()]|[^\s()]+", script):
        if token == "(":
            open_lists.append([])
        elif token == ")":
            items = open_lists.pop()
            is_unary = len(items) == 2 and items[0] in neutral
            open_lists[-1].append(items[1] if is_unary else f"({' '.join(items)})")
        else:
            open_lists[-1].append(neutral.get(token, token) if open_lists[-1] else token)
    return "\n".join(open_lists[0]).replace(" (let ", "\n (let ") + "\n"


def ask_cvc5(script: str, seconds: float) -> str:
    """`sat`, `unsat` or `unknown`."""
    import cvc5

    terms = cvc5.TermManager()
    solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
    solver.setOption("tlimit-per", str(int(1000 * seconds)))
    parser = cvc5.InputParser(solver, symbols)
    # With the status line cvc5 would abort on a disagreement instead of reporting it.
    lines = (line for line in script.splitlines() if not line.startswith("(set-info :status"))
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, "\n".join(lines), "obligation")
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output = command.invoke(solver, symbols)
    return output.strip() if output.strip() in ("sat", "unsat") else "unknown"
