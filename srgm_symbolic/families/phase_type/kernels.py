"""A phase-type model's numerical functions, under the names that a Poisson process's generated ones have."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import scipy

from srgm_symbolic.codegen import jets
from srgm_symbolic.codegen.jets import VALUE, Jet
from srgm_symbolic.data.failure_data import Floats
from srgm_symbolic.families.base import Family
from srgm_symbolic.families.nhpp.kernels import Kernels
from srgm_symbolic.families.phase_type.inversion import log_inverse, start_chances
from srgm_symbolic.families.phases import names

if TYPE_CHECKING:
    from srgm_symbolic.families.phase_type.formulas import PhaseTypeFormulas

# The inversion works on this many times at once, which bounds its memory.
_CHUNK = 512


class PhaseTypeKernels(Kernels):
    """The coordinate of a chance w is its logit, or with `by_angle` the angle whose squared sine is w.

    Most maxima have some w at 0. That is an infinite logit, but an ordinary maximum in the angle.
    """

    def __init__(self, family: Family, by_angle: bool = False) -> None:
        self._fixed = fixed = family.declaration.fixed
        super().__init__(family, None if "theta" in fixed else "theta")
        self._by_angle, phases = by_angle, cast("PhaseTypeFormulas", family.formulas).phases
        self.shares, self.rates = names(phases)
        has_unit = not fixed.keys() & set(self.rates)
        self.units = (
            {name: "power" if name in self.rates else "none" for name in self.names} if has_unit else None
        )
        self._log_scale = np.log(fixed.get("theta", 1.0))
        # The rows of the inversion's jets that belong to the free parameters, in the order of `shape`.
        places = [[*self.shares, *self.rates].index(name) for name in self.shape]
        square = jets.hessian_places(2 * phases - 1)
        self._rows = [
            0,
            1,
            *(2 + i for i in places),
            *(2 + square[places[i]][places[j]] for i, j in jets.pairs(len(places))),
        ]
        outputs = {"intensity": ["pdf"], "tails": ["cdf", "survival"], "mean_value": ["cdf"]}
        self.functions = {name: self._pair(partial(self._logs, each)) for name, each in outputs.items()}
        powers = [-1.0 if name in self.rates else 0.0 for name in self.names]
        for name, values in (("scale", [self._log_scale]), ("units", powers)):
            self.functions[name] = self._pair(partial(self._constants, values))

    def _pair(self, function: Callable[..., Jet]) -> dict[bool, Callable[..., Any]]:
        """Without and with derivatives. Each parameter comes as exp(u), and then as its coordinate u."""
        return {
            wanted: lambda t, log_t, *values, wanted=wanted: function(t, values[1::2], wanted)
            for wanted in (False, True)
        }

    def _constants(self, values: list[float], t: Floats, shape: Floats, derivatives: bool) -> Jet:
        return np.concatenate([jets.constant(value, len(shape) if derivatives else 0) for value in values])

    def _logs(self, quantities: list[Any], t: Floats, shape: Floats, derivatives: bool) -> Jet:
        fixed, free = self._fixed, dict(zip(self.shape, shape, strict=True))
        rates = np.array([fixed[name] if name in fixed else np.exp(free[name]) for name in self.rates])
        shares = [
            (fixed[name], 1 - fixed[name], 0.0, 0.0) if name in fixed else self._share(free[name])
            for name in self.shares
        ]
        chances, found = start_chances(*np.array(shares).T), []
        for quantity in quantities:
            parts = np.array_split(np.ravel(t), 1 + np.size(t) // _CHUNK)
            jet = np.hstack([log_inverse(quantity, part, chances, rates, derivatives) for part in parts])
            jet[VALUE] += 0.0 if quantity == "survival" else self._log_scale
            found.append(jet[self._rows] if derivatives else jet)
        return np.concatenate(found).reshape(-1, *np.shape(t))

    def _share(self, u: float) -> tuple[float, float, float, float]:
        """w, 1 - w, and the first two derivatives of w."""
        if self._by_angle:
            return np.sin(u) ** 2, np.cos(u) ** 2, np.sin(2 * u), 2 * np.cos(2 * u)
        w, rest = scipy.special.expit(u), scipy.special.expit(-u)
        return w, rest, w * rest, w * rest * (rest - w)
