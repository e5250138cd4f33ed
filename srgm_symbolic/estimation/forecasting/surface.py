"""The likelihood of a converged fit, in coordinates in which it is nearly round, for either family."""

from collections.abc import Mapping

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.estimation import families
from srgm_symbolic.estimation.chain.objective import ChainObjective
from srgm_symbolic.estimation.course import Future
from srgm_symbolic.estimation.maximum import objective_for
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.points import cumulative
from srgm_symbolic.estimation.rescaling import rescaled
from srgm_symbolic.modelling import Model
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.jets import ERROR, VALUE, Jet
from srgm_symbolic.symbolic.declaration import FAULT_BY_FAULT

# The deviance of a place where the likelihood is zero or lost in rounding.
OUTSIDE = 1e6
_MAX_ERROR = 1e-2
_GROUPS = 2000


class Surface:
    """A place is a vector in standard errors from the estimate. Callers silence numpy's warnings.

    Where a parameter only multiplies the model, the last coordinate is the log of the failures expected so
    far in its stead. That is independent of the shape, so the ridge between the two is gone.
    """

    def __init__(self, model: Model, data: FailureData, coordinates: Mapping[str, float]) -> None:
        self._model, self._data = model, data
        self._objective: Objective | ChainObjective
        if model.kind == FAULT_BY_FAULT:
            self._objective, self._unit = ChainObjective(model._hazards, data), 1.0
            self._names, self._multiplier = model._hazards.shape, model._hazards.multiplier
        else:
            self._objective = objective_for(model._kernels, _grouped(data))
            self._unit = self._objective.records.unit
            self._names, self._multiplier = model._kernels.shape, model._kernels.multiplier
        own = self._in_unit(coordinates, 1 / self._unit)
        shape = np.array([own[name] for name in self._names])
        # Ridges are straight in logs, so a real parameter too is taken on a log-like scale.
        self._is_real = np.array([model._declaration.domains[name].is_real for name in self._names], bool)
        self._centre = np.where(self._is_real, np.arcsinh(shape), shape)
        self.size = len(model.parameters)
        top = self._objective.profiled(shape.tolist())
        self._top, self._axes = top[VALUE], self._principal_axes(top)
        self._last: tuple[list[float], tuple[Jet, Jet]] | None = None

    def deviance(self, place: Floats) -> tuple[float, Floats]:
        """Twice the fall of the log-likelihood, and the gradient of that."""
        fitted, expected = self._parts(self._shape(place))
        if self._multiplier is None:
            jet, along_level = jets.difference(fitted, jets.exp(expected)), []
        else:
            n, shift = self._data.failures, self._level_shift(place)
            jet = jets.difference(fitted, n * expected)
            jet[VALUE] += n * (np.log(n) - 1) - n * (np.expm1(shift) - shift)
            along_level = [-np.sqrt(n) * np.expm1(shift)]
        deviance = 2 * float(self._top - jet[VALUE])
        gradient = -2 * np.append((jets.gradient(jet) * self._stretch(place)) @ self._axes, along_level)
        is_sound = jet[ERROR] < _MAX_ERROR and abs(deviance) < OUTSIDE and np.isfinite(gradient).all()
        return (deviance, gradient) if is_sound else (OUTSIDE, np.zeros(self.size))

    def future(self, place: Floats) -> Future:
        shape = self._shape(place)
        own = dict(zip(self._names, shape, strict=True))
        if self._multiplier is not None:
            level = np.log(self._data.failures) + self._level_shift(place) - self._parts(shape)[1][VALUE]
            own[self._multiplier] = float(level)
        return families.course(self._model, self._in_unit(own, self._unit)).future(self._data)

    def _shape(self, place: Floats) -> list[float]:
        linked = self._centre + self._axes @ place[: len(self._names)]
        return np.where(self._is_real, np.sinh(linked), linked).tolist()

    def _stretch(self, place: Floats) -> Floats:
        return np.where(self._is_real, np.hypot(1.0, self._shape(place)), 1.0)

    def _level_shift(self, place: Floats) -> float:
        return place[-1] / np.sqrt(self._data.failures)

    def _parts(self, shape: list[float]) -> tuple[Jet, Jet]:
        if self._last is None or self._last[0] != shape:
            self._last = shape, self._objective.parts(shape)
        return self._last[1]

    def _in_unit(self, coordinates: Mapping[str, float], factor: float) -> Mapping[str, float]:
        return coordinates if factor == 1 else rescaled(self._model._kernels, coordinates, factor)

    def _principal_axes(self, top: Jet) -> Floats:
        """As columns. None is longer than 1, since a flat likelihood soon bends on a log scale."""
        if not self._names:
            return np.empty((0, 0))
        stretch = np.where(self._is_real, np.cosh(self._centre), 1.0)
        information = -jets.hessian(top) * np.outer(stretch, stretch)
        scales = np.fmax(np.sqrt(abs(np.diag(information))), 1e-150)
        curvatures, directions = np.linalg.eigh(information / np.outer(scales, scales))
        axes = directions / scales[:, None] / np.sqrt(np.fmax(abs(curvatures), 1e-14))
        return axes / abs(axes).max(axis=0, initial=1.0)


def _grouped(data: FailureData) -> FailureData:
    """Large data as a few thousand counts, finest at both ends, which hold nearly all their information."""
    if data.times.size + data.counts.size <= 2 * _GROUPS:
        return data
    t, y = cumulative(data)
    near = np.geomspace(1, t.size, 100).astype(int)
    picks = np.concatenate([np.linspace(0, t.size - 1, _GROUPS).astype(int), near - 1, t.size - near])
    ends = np.union1d(t[picks][t[picks] > 0], [data.end])
    return FailureData.from_counts(np.diff(y[np.searchsorted(t, ends, "right") - 1], prepend=0), ends)
