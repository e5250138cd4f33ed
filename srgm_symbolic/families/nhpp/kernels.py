"""A model's generated functions, ready to call."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from srgm_symbolic.codegen.runtime import Kernel, Values
from srgm_symbolic.families.base import Family
from srgm_symbolic.families.parameters import ParameterSpace

if TYPE_CHECKING:
    from srgm_symbolic.families.nhpp.compilation import Derived
    from srgm_symbolic.families.nhpp.formulas import PoissonFormulas
    from srgm_symbolic.formula.precise import Precise


class Kernels(ParameterSpace):
    """`functions` has each kernel without and with derivatives. `Derived` explains the other attributes."""

    functions: dict[str, Mapping[bool, Callable[..., Any]]]
    is_finite = reaches_one = True
    uses_quadrature = has_cases = has_offset = is_solved_numerically = False

    def __init__(self, family: Family, multiplier: str | None) -> None:
        super().__init__(family.declaration, multiplier)
        self._family = family

    @property
    def formulas(self) -> PoissonFormulas:
        return cast("PoissonFormulas", self._family.formulas)


class GeneratedKernels(Kernels):
    def __init__(self, family: Family) -> None:
        def derived() -> Derived:
            from srgm_symbolic.families.nhpp.compilation import derive

            return derive(cast("PoissonFormulas", family.formulas))

        entry = family.derived("kernels", derived)
        super().__init__(family, entry["multiplier"])
        self.units, self.is_finite = entry["units"], entry["is_finite"]
        self.reaches_one, self.has_cases = entry["reaches_one"], entry["has_cases"]
        self.change_points, self.constraints = tuple(entry["change_points"]), family.declaration.assume
        self.functions = {name: Kernel(pair) for name, pair in entry["sources"].items()}
        self.uses_quadrature = "integrand" in self.functions
        self.has_offset = "offset" in self.functions
        self.is_solved_numerically = "slope" in self.functions

    def corners(self, values: Mapping[str, float]) -> Values:
        if not self.has_cases:
            return np.empty(0)
        point = {symbol: values[name] for name, symbol in self.formulas.symbols.items()}
        times = np.array([float(corner(point, 15)) for corner in self._corners])
        return np.unique(times[(times > 0) & (times < np.inf)])

    def slack(self, values: Mapping[str, Values]) -> Values:
        if not self.constraints:
            return np.inf
        symbols = self.formulas.symbols
        return self.formulas.assumptions.slack({symbol: values[name] for name, symbol in symbols.items()})

    @cached_property
    def _corners(self) -> list[Precise]:
        from srgm_symbolic.formula.cases import is_corner
        from srgm_symbolic.formula.precise import Precise

        return [Precise(each.rhs) for each in self.formulas.switches if is_corner(each)]
