"""A model's free parameters, and the order of their coordinates in its compiled code."""

from collections.abc import Mapping, Sequence

import numpy as np

from srgm_symbolic.codegen.jets import Jet
from srgm_symbolic.codegen.runtime import Values
from srgm_symbolic.families.declaration import Declaration


class ParameterSpace:
    """`multiplier` is the parameter that only scales the model, if there is one; `shape` are the others."""

    # How each parameter follows a change in the unit of time. None if the model itself depends on the unit.
    units: Mapping[str, str] | None = None
    # The parameters that place a corner of m(t), and the assumed inequalities as they were typed.
    change_points: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()

    def __init__(self, declaration: Declaration, multiplier: str | None) -> None:
        self.names = declaration.free
        self.domains = {name: declaration.domains[name] for name in self.names}
        self.multiplier = multiplier
        self.shape = tuple(name for name in self.names if name != multiplier)
        # Which coordinates of the shape are real parameters as they stand, and no log or logit.
        self.is_real = np.array([self.domains[name].is_real for name in self.shape], dtype=bool)
        # The order of the derivatives in all coordinates.
        self.multiplier_first = self.shape if multiplier is None else (multiplier, *self.shape)

    def corners(self, values: Mapping[str, float]) -> Values:
        """The times at which the formulas change from one case to another, in rising order."""
        return np.empty(0)

    def slack(self, values: Mapping[str, Values]) -> Values:
        """The least margin by which the values meet the constraints. It is negative if they break one."""
        return np.inf

    def split(self, coordinates: Mapping[str, float]) -> tuple[float, list[float]]:
        """The log of the factor that the multiplier stands for, and the coordinates of the shape."""
        log_scale = 0.0 if self.multiplier is None else coordinates[self.multiplier]
        return log_scale, [coordinates[name] for name in self.shape]

    def joined(self, log_scale: float, shape: Sequence[float]) -> dict[str, float]:
        """The inverse of `split`."""
        by_name = dict(zip(self.shape, shape, strict=True))
        return {name: by_name.get(name, log_scale) for name in self.names}

    def with_multiplier(self, gradient: Jet, slope: float) -> Jet:
        """A gradient in the shape, extended to `multiplier_first` by the slope in the multiplier."""
        if self.multiplier is None:
            return gradient
        return np.concatenate([np.full((1, *gradient.shape[1:]), slope), gradient])

    def coordinates(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: domain.coordinate(values[name]) for name, domain in self.domains.items()}

    def values(self, coordinates: Mapping[str, float]) -> dict[str, float]:
        return {name: domain.value(coordinates[name]) for name, domain in self.domains.items()}
