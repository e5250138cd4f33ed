"""A discrete hazard as generated code: the logs of h, of 1 - h and of the scale, with their derivatives."""

from collections.abc import Sequence
from typing import TypedDict

from srgm_symbolic.codegen.cache import cached
from srgm_symbolic.codegen.jets import Jet
from srgm_symbolic.codegen.runtime import Kernel, Values, at_counts
from srgm_symbolic.data.failure_data import Floats
from srgm_symbolic.families.declaration import Declaration
from srgm_symbolic.families.parameters import ParameterSpace


class _Derived(TypedDict):
    multiplier: str | None
    # Without and with derivatives.
    sources: list[str]


class DiscreteKernels(ParameterSpace):
    """Of a declaration without covariates."""

    def __init__(self, declaration: Declaration) -> None:
        entry = cached(["kernels", declaration.mathematics], lambda: _derive(declaration))
        super().__init__(declaration, entry["multiplier"])
        self._functions = Kernel(entry["sources"])

    def logs(self, shape: Sequence[Values], i: Floats, derivatives: bool) -> Jet:
        """The three jets, stacked. A coordinate may be an array that broadcasts with `i`."""
        rows = at_counts(self._functions[derivatives], i, shape)
        return rows.reshape(3, -1, *rows.shape[1:])


def _derive(declaration: Declaration) -> _Derived:
    from srgm_symbolic.families.count_program import CountProgram
    from srgm_symbolic.families.discrete.formulas import DiscreteFormulas

    formulas = DiscreteFormulas(declaration)
    multipliers = (
        name
        for name, symbol in formulas.symbols.items()
        if declaration.domains[name].is_positive
        and not (formulas.baseline.has(symbol) or (formulas.scale / symbol).has(symbol))
    )
    multiplier = next(multipliers, None)
    shape = [name for name in declaration.free if name != multiplier]
    program = CountProgram(formulas, formulas.i, shape, shape)
    outputs = [*map(program.log, (formulas.baseline, 1 - formulas.baseline, formulas.scale))]
    return {"multiplier": multiplier, "sources": [program.source(outputs, each) for each in (False, True)]}
