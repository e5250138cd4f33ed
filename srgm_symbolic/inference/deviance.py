"""The likelihood around a converged fit, and the quantities that can be profiled on it."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from srgm_symbolic.codegen.jets import ERROR, VALUE, Jet
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.families.base import Family
from srgm_symbolic.families.likelihood import variable
from srgm_symbolic.families.process import ConditionalProcess
from srgm_symbolic.inference.change_points import ChangePoints, plain_change_points
from srgm_symbolic.inference.newton import Point, differenced
from srgm_symbolic.inference.reparameterisation import Reparameterisation, widths_at

# A quantity on a log-like scale, from the jet of `log_scale` and from the shape.
Derived = Callable[[Jet, list[float]], Jet]
# The steps of a numerical derivative, in standard errors. The shorter ones are for where it is steep.
_STEPS = (1e-3, 3e-5, 1e-6)


class Deviance:
    """A place `z` holds the search's coordinates. Callers silence numpy's floating-point warnings.

    Where there is a multiplier, the log of the failures expected over those seen comes first in its stead.
    That is independent of the shape, which removes the ridge between the two.
    """

    def __init__(
        self, family: Family, data: FailureData, coordinates: Mapping[str, float], *, condense: bool
    ) -> None:
        self._family, self._data = family, data
        self.likelihood = likelihood = family.likelihood(family.condensed(data) if condense else data)
        self._first_shape = int(family.parameters.multiplier is not None)
        shape, lead = likelihood.split(coordinates)[1], [0.0] if self._first_shape else []
        widths = widths_at(likelihood, np.array(shape)).tolist()
        self._mapping = Reparameterisation([*lead, *widths], likelihood.failures)
        self.centre = self._mapping.position([*lead, *shape])
        # Derivatives cannot move a change point across a failure, so `change_point_profile` does that.
        self.change_points = plain_change_points(likelihood)
        self._is_held = np.isin(family.parameters.multiplier_first, self.change_points)
        self._profiles: dict[str, tuple[Floats, Floats]] = {}
        self.maximum = float(likelihood.profiled(shape, derivatives=False)[VALUE])

    def deviate(self, log_likelihood: float) -> float:
        """The root of the deviance, which is to be compared with a quantile of the normal distribution."""
        return math.sqrt(max(2 * (self.maximum - log_likelihood), 0.0))

    def shape(self, z: Floats) -> list[float]:
        return self._mapping.coordinates(z)[self._first_shape :]

    def at(self, z: Floats) -> tuple[Point | None, Jet]:
        """The log-likelihood, and the jet of the `log_scale` that goes with this place."""
        fitted, expected = self.likelihood.parts(self.shape(z))
        log_scale = np.zeros_like(expected)
        if self._first_shape:
            fitted, expected = self.likelihood.extended(fitted), self.likelihood.extended(expected)
            log_scale = variable(z[0] + math.log(self._data.failures), 0, z.size) - expected
            log_scale[ERROR] = 0.0
        total = self.likelihood.assembled(fitted, expected, log_scale)
        log_scale[ERROR] = expected[ERROR] if self._first_shape else 0.0
        return self._holding(self._mapping.point(z, total), 1e3), log_scale

    def future(self, z: Floats, log_scale: float | None = None) -> ConditionalProcess:
        shape = self.shape(z)
        if log_scale is None:
            log_scale = self.likelihood.best_log_scale(shape) + (z[0] if self._first_shape else 0.0)
        return self._family.process(self.likelihood.coordinates(log_scale, shape)).future(self._data)

    def derived(self, quantity: Derived, z: Floats, log_scale: Jet) -> tuple[float, Point | None]:
        """A quantity's value, and the same with its derivatives unless floating point has lost them."""
        jet = quantity(log_scale, self.shape(z))
        return float(jet[VALUE]), self._holding(self._mapping.point(z, jet), 0.0)

    def by_differences(
        self, quantity: Callable[[ConditionalProcess], float], z: Floats, log_scale: Jet
    ) -> tuple[float, Point | None]:
        """Likewise for a quantity with no formula."""
        if (scale := self._mapping.point(z, log_scale)) is None:
            return math.nan, None

        def at(place: Floats) -> float:
            return quantity(self.future(place, scale.near(place)))

        value = at(z)
        points = (differenced(at, z, value, step * self.axes) for step in _STEPS if math.isfinite(value))
        return value, self._holding(next(filter(None, points), None), 0.0)

    def change_point_profile(self, name: str) -> tuple[Floats, Floats]:
        """The best places in rising order of a change point, and the deviate of each."""
        if name not in self._profiles:
            change_points = ChangePoints(self.likelihood, self.change_points)
            index = self.likelihood.parameters.shape.index(name)
            shapes, heights = change_points.profile(index, [self.shape(self.centre)])
            lead = [0.0] if self._first_shape else []
            places = np.array([self._mapping.position([*lead, *shape]) for shape in shapes])
            # A point above the maximum is at a pole of the likelihood, which the fit left out.
            falls = change_points.height(self.shape(self.centre)) - heights
            self._profiles[name] = places, np.where(falls > -0.01, np.sqrt(2 * abs(falls)), np.inf)
        return self._profiles[name]

    def _holding(self, point: Point | None, curvature: float) -> Point | None:
        return point.holding(self._is_held, curvature) if point and self.change_points else point

    @cached_property
    def axes(self) -> Floats:
        """The principal axes as rows, each a standard error long, or 1 where the likelihood is flatter."""
        if (top := self.at(self.centre)[0]) is None:
            return np.eye(self.centre.size)
        return np.array(top.directions) / np.sqrt(np.fmax(np.abs(top.curvatures), 1.0))[:, None]
