"""A fault-by-fault model's hazard as compiled code, with its derivatives in the link coordinates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, cast

import numpy as np

from srgm_symbolic.codegen import jets
from srgm_symbolic.codegen.jets import ERROR, VALUE, Jet
from srgm_symbolic.codegen.runtime import Kernel, Values, at_counts, function_from
from srgm_symbolic.errors import InputError
from srgm_symbolic.families.base import Family
from srgm_symbolic.families.parameters import ParameterSpace

if TYPE_CHECKING:
    from srgm_symbolic.families.fault_by_fault.formulas import FaultByFaultFormulas


class _Derived(TypedDict):
    multiplier: str | None
    is_linear: bool
    is_perfect: bool
    # Source for the hazard, without and with derivatives, and for the fix probability and the step.
    hazard: list[str]
    constants: str


class FaultByFaultKernels(ParameterSpace):
    def __init__(self, family: Family) -> None:
        entry = family.derived("kernels", lambda: _derive(cast("FaultByFaultFormulas", family.formulas)))
        super().__init__(family.declaration, entry["multiplier"])
        self._is_linear, self.has_perfect_fixes = entry["is_linear"], entry["is_perfect"]
        self._hazards, self._constants = Kernel(entry["hazard"]), function_from(entry["constants"])

    def at(self, coordinates: Mapping[str, float], corrections: Values) -> Values:
        """The formula as it stands, negative values too."""
        return self._call(self._hazards[False], coordinates, corrections)[VALUE]

    def constants(self, coordinates: Mapping[str, float]) -> tuple[float, float]:
        """The fix probability, and the step of a linear hazard or else NaN."""
        chance, _, step, _ = self._call(self._constants, coordinates, 0.0).tolist()
        return chance, step if self._is_linear else np.nan

    def jet(self, coordinates: Mapping[str, float], corrections: Values, derivatives: bool = True) -> Jet:
        """The hazard with its error bound, and its derivatives in the shape."""
        rows = self._call(self._hazards[derivatives], coordinates, corrections)
        # A maximum often lies where the hazard cancels to 0. That must not count as lost digits.
        rows[ERROR] = rows[VALUE] * 2.0**-50
        return rows

    def log_slopes(self, shape: Sequence[float], corrections: Values) -> Values:
        """The derivatives of the log hazard: a row for each count, in the order of `multiplier_first`."""
        jet = self.jet(self.joined(0.0, shape), corrections)
        return self.with_multiplier(jets.gradient(jet) / jet[VALUE], 1.0).T

    def check(self) -> None:
        """Raise InputError unless some parameter values give a first failure."""
        trials = np.random.default_rng(0).normal(0, 3, (200, len(self.names)))
        if not any(self.at(dict(zip(self.names, trial, strict=True)), 0.0) > 0 for trial in trials):
            raise InputError(
                "The hazard must be a positive number at i = 0, before the first correction. "
                "Look at the signs, and count i from 0."
            )

    def _call(self, function: Callable[..., Any], coordinates: Mapping[str, float], at: Values) -> Jet:
        with np.errstate(all="ignore"):
            return at_counts(function, np.float64(at), [coordinates[name] for name in self.names])


def _derive(formulas: FaultByFaultFormulas) -> _Derived:
    import sympy as sp

    from srgm_symbolic.families.count_program import CountProgram

    hazard, declared = formulas.hazard, formulas.declaration

    def is_multiplier(name: str) -> bool:
        domain, u = declared.domains[name], sp.Dummy(real=True)
        linked = hazard.xreplace(
            {formulas.symbols[name]: domain.in_terms_of(u if domain.is_real else sp.exp(u))}
        )
        return bool(sp.expand_mul(linked.diff(u) - linked) == 0)

    multiplier = next(filter(is_multiplier, declared.free), None)
    shape = [name for name in declared.free if name != multiplier]
    program = CountProgram(formulas, formulas.i, declared.free, shape)
    constants = [program.value(each) for each in (formulas.fix_probability, formulas.step or sp.S.Zero)]
    hazards = [program.source([program.value(hazard)], derivatives) for derivatives in (False, True)]
    return {
        "multiplier": multiplier,
        "is_linear": formulas.step is not None,
        "is_perfect": formulas.fix_probability == 1,
        "hazard": hazards,
        "constants": program.source(constants, False),
    }
