"""What the formulas of both families start from: the symbols of a declaration."""

from functools import cached_property

import sympy as sp

from srgm_symbolic.errors import InputError
from srgm_symbolic.symbolic.calculus import unused_symbol
from srgm_symbolic.symbolic.declaration import COUNT, Declaration
from srgm_symbolic.symbolic.domain import exact
from srgm_symbolic.symbolic.functions import t
from srgm_symbolic.symbolic.parser import parse

count = sp.Symbol(COUNT, integer=True, nonnegative=True)


class Formulas:
    """Each quantity is derived when first asked for, with fixed parameters replaced by their values."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.symbols = {name: declaration.domains[name].symbol(name) for name in declaration.free}
        self._meanings = self.symbols | {name: exact(value) for name, value in declaration.fixed.items()}

    def own_symbol(self, name: str, **assumptions: bool) -> sp.Symbol:
        """A symbol of ours, such as the mission time, kept apart from a parameter of the same name."""
        return unused_symbol(name, set(map(sp.Symbol, self.declaration.domains)), **assumptions)

    @cached_property
    def fix_probability(self) -> sp.Expr:
        """The chance that a fix succeeds. In a Poisson process it may depend on i, the failures so far."""
        chance = parse(self.declaration.fix_probability or "1", {COUNT: count} | self._meanings)
        if chance.has(t):
            raise InputError("The fix probability must not depend on t.")
        if chance.is_number and not 0 < chance <= 1:
            raise InputError(f"The fix probability must be above 0 and at most 1, not {float(chance):g}.")
        return chance
