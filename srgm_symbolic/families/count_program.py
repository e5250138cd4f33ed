"""Generated code for formulas in a count i, as the discrete and the fault-by-fault hazards are."""

from collections.abc import Callable, Sequence

import sympy as sp

from srgm_symbolic.codegen.logspace import LogSpace
from srgm_symbolic.codegen.program import Program, coordinate_inputs
from srgm_symbolic.families.formulas import Formulas
from srgm_symbolic.formula.cases import branches


class CountProgram:
    """Its functions take i and log i, and then exp(u) and u for each parameter in `names`, in that order.

    Derivatives are in the parameters in `shape`. A parameter that is not in `names` is 1.
    """

    def __init__(
        self, formulas: Formulas, count: sp.Symbol, names: Sequence[str], shape: Sequence[str]
    ) -> None:
        i, log_i = sp.Symbol("i", positive=True), sp.Symbol("log_i", real=True)
        q = {name: sp.Symbol(f"q{index}", positive=True) for index, name in enumerate(names)}
        u = {name: sp.Symbol(f"u{index}", real=True) for index, name in enumerate(names)}
        self._formulas = formulas
        self._meanings = {count: i} | dict.fromkeys(formulas.symbols.values(), sp.S.One)
        for name in names:
            domain = formulas.declaration.domains[name]
            self._meanings[formulas.symbols[name]] = domain.in_terms_of((u if domain.is_real else q)[name])
        logs = {i: log_i} | {q[name]: u[name] for name in names}
        self._space, self._arguments = LogSpace(logs, {i, log_i}), [*sum(logs.items(), ())]
        inputs = coordinate_inputs([q[name] for name in shape], [u[name] for name in shape])
        self._program = Program(len(shape), inputs, {i, log_i})

    def log(self, expr: sp.Expr) -> sp.Expr:
        return self._by_cases(self._space.log, expr)

    def value(self, expr: sp.Expr) -> sp.Expr:
        return self._by_cases(self._space.plain_value, expr)

    def source(self, outputs: Sequence[sp.Expr], derivatives: bool) -> str:
        return self._program.source(self._arguments, outputs, derivatives)

    def _by_cases(self, form: Callable[[sp.Expr], sp.Expr], expr: sp.Expr) -> sp.Expr:
        cases = branches(expr.replace(sp.Pow, _power), self._formulas.assumptions)
        return self._space.selected(
            [(form(case.expr.xreplace(self._meanings)), case.met) for case in cases], self._meanings
        )


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A count can be the exponent of a number that has no logarithm, as in 0^i and (-1)^i."""
    if base == 0:
        return sp.Piecewise((1, exponent <= 0), (0, True))
    if base.is_number and base < 0:
        return (-base) ** exponent * sp.cos(sp.pi * exponent, evaluate=False)
    return base**exponent
