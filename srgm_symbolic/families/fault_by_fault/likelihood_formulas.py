"""The log-likelihood of a fault-by-fault model under perfect debugging, as formulas."""

from functools import cached_property, reduce

import sympy as sp

from srgm_symbolic.families.fault_by_fault.formulas import FaultByFaultFormulas


class FaultByFaultLikelihoodFormulas:
    """It has the members of a Poisson process's likelihood. The times are t_1, ..., t_n, and t_0 is 0."""

    def __init__(self, formulas: FaultByFaultFormulas, observation: str) -> None:
        self._parameters = formulas.symbols
        i, n, times = formulas.i, formulas.n, sp.IndexedBase(sp.Symbol("t"))
        self.symbols = {"n": n, "t": times}
        self._range, self._hazard = (i, 1, n), formulas.hazard_after(i - 1)
        self._gap = times[i] - times[i - 1]
        self._last_hazard, self._last_gap = formulas.hazard_after(n), sp.S.Zero
        if observation == "times-with-end":
            self.symbols["t_e"] = formulas.own_symbol("t_e", positive=True)
            self._last_gap = self.symbols["t_e"] - times[n]

    @cached_property
    def log_likelihood(self) -> sp.Expr:
        return self._derivative()

    @cached_property
    def score(self) -> dict[str, sp.Expr]:
        return {name: self._derivative(symbol) for name, symbol in self._parameters.items()}

    @cached_property
    def hessian(self) -> sp.ImmutableMatrix:
        symbols = list(self._parameters.values())
        return sp.ImmutableMatrix(
            len(symbols), len(symbols), lambda i, j: self._derivative(symbols[i], symbols[j])
        )

    @cached_property
    def closed_forms(self) -> dict[str, sp.Expr]:
        """The estimate of the parameter that only multiplies the hazard, given the others."""
        for name, symbol in self._parameters.items():
            if sp.factor_terms(self._hazard).as_independent(symbol, as_Add=False)[1] == symbol:
                return {name: self.symbols["n"] / self._exposure(symbol)}
        return {}

    def _derivative(self, *symbols: sp.Symbol) -> sp.Expr:
        logs = reduce(sp.diff, symbols, sp.expand_log(sp.log(self._hazard)))
        return sp.Add(*map(self._sum, sp.Add.make_args(logs))) - self._exposure(*symbols)

    def _exposure(self, *symbols: sp.Symbol) -> sp.Expr:
        """A derivative of the hazard's integral over the whole observation."""
        between, last = (
            sp.powsimp(reduce(sp.diff, symbols, each)) for each in (self._hazard, self._last_hazard)
        )
        return self._sum(between * self._gap) + last * self._last_gap

    def _sum(self, term: sp.Expr) -> sp.Expr:
        constant, varying = term.as_independent(self._range[0], as_Add=False)
        if varying in (0, 1):
            return term * self._range[2]
        return constant * sp.Sum(varying, self._range)
