"""The order of a model's coordinates in its compiled code, in either family."""

from collections.abc import Mapping, Sequence

import numpy as np

from srgm_symbolic.numeric.jets import Jet
from srgm_symbolic.symbolic.declaration import Declaration


class Layout:
    """`multiplier` is the parameter that only scales the model, if there is one; `shape` are the others."""

    def __init__(self, declaration: Declaration, multiplier: str | None) -> None:
        self.names = declaration.free
        self.domains = {name: declaration.domains[name] for name in self.names}
        self.multiplier = multiplier
        self.shape = tuple(name for name in self.names if name != multiplier)
        # The order of the derivatives in all coordinates.
        self.multiplier_first = self.shape if multiplier is None else (multiplier, *self.shape)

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
