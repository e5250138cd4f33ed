"""A model's generated functions, ready to call."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from srgm_symbolic.numeric.cache import derived
from srgm_symbolic.numeric.jets import Jet
from srgm_symbolic.numeric.runtime import NAMESPACE
from srgm_symbolic.symbolic.process import Process


class Kernels:
    """`multiplier` is the parameter that only scales m(t), if there is one; `shape` are the others."""

    def __init__(self, process: Process) -> None:
        entry = derived(process)
        self.process = process
        self.names = process.declaration.free
        self.domains = {name: process.declaration.domains[name] for name in self.names}
        self.multiplier = entry["multiplier"]
        self.shape = tuple(name for name in self.names if name != self.multiplier)
        # The order of the derivatives in all coordinates.
        self.multiplier_first = self.shape if self.multiplier is None else (self.multiplier, *self.shape)
        self.units = entry["units"]
        self.functions = {name: [*map(_function, pair)] for name, pair in entry["sources"].items()}
        self.uses_quadrature = "integrand" in self.functions

    def split(self, coordinates: Mapping[str, float]) -> tuple[float, list[float]]:
        """The log of the factor that the multiplier stands for, and the coordinates of the shape."""
        level = 0.0 if self.multiplier is None else coordinates[self.multiplier]
        return level, [coordinates[name] for name in self.shape]

    def joined(self, level: float, shape: Sequence[float]) -> dict[str, float]:
        """The inverse of `split`."""
        by_name = dict(zip(self.shape, shape, strict=True))
        return {name: by_name.get(name, level) for name in self.names}

    def with_multiplier(self, gradient: Jet, slope: float) -> Jet:
        """A gradient in the shape, extended to `multiplier_first` by the slope in the multiplier."""
        if self.multiplier is None:
            return gradient
        return np.concatenate([np.full((1, *gradient.shape[1:]), slope), gradient])

    def coordinates(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: domain.coordinate(values[name]) for name, domain in self.domains.items()}

    def values(self, coordinates: Mapping[str, float]) -> dict[str, float]:
        return {name: domain.value(coordinates[name]) for name, domain in self.domains.items()}


def _function(source: str) -> Callable[..., Any]:
    # The source is lambdify's. It holds numbers and our own names, and none of the user's text.
    scope: dict[str, Any] = {}
    exec(source, dict(NAMESPACE), scope)
    return scope.popitem()[1]
