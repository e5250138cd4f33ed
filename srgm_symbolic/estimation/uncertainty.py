"""Standard errors, Wald intervals and delta-method bands, from the observed information."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.maximum import objective_for
from srgm_symbolic.estimation.rescaling import is_stretched, rescaled, rescaled_jet
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import ERROR, VALUE
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.quantities import checked_request, log_quantity
from srgm_symbolic.numeric.runtime import Values
from srgm_symbolic.symbolic.domain import Domain

BANDS = ("mean_value", "intensity", "remaining_faults", "reliability")


class Interval(NamedTuple):
    """An end that the data do not bound is the end of the domain, such as 0 or infinity."""

    lower: float
    upper: float


class Band(NamedTuple):
    estimate: Values
    lower: Values
    upper: Values


def normal_quantile(level: float) -> float:
    if not (isinstance(level, float) and 0 < level < 1):
        raise InputError(f"The confidence level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return -NormalDist().inv_cdf((1 - level) / 2)


class Neighbourhood(ABC):
    """What the covariance of the link coordinates gives, in either family."""

    domains: Mapping[str, Domain]
    coordinates: Mapping[str, float]

    @cached_property
    @abstractmethod
    def link_covariance(self) -> Floats: ...

    @cached_property
    def link_errors(self) -> dict[str, float]:
        return dict(zip(self.domains, np.sqrt(np.diag(self.link_covariance)).tolist(), strict=True))

    @cached_property
    def link_slopes(self) -> dict[str, float]:
        return {name: domain.slope(self.coordinates[name]) for name, domain in self.domains.items()}

    def wald(self, name: str, level: float) -> Interval:
        half = normal_quantile(level) * self.link_errors[name]
        return Interval(*(self.domains[name].value(self.coordinates[name] + side * half) for side in (-1, 1)))


class Uncertainty(Neighbourhood):
    """The likelihood around a point. Inside, time is in the objective's unit."""

    def __init__(self, kernels: Kernels, data: FailureData, coordinates: Mapping[str, float]) -> None:
        self.kernels, self.domains, self.coordinates = kernels, kernels.domains, coordinates
        self.objective = objective_for(kernels, data)
        self.unit = self.objective.records.unit
        self._order = kernels.multiplier_first
        with np.errstate(all="ignore"):
            self._own = rescaled(kernels, coordinates, 1 / self.unit)
            self.level, self.shape = kernels.split(self._own)
            self._curve = Curve(kernels, self.shape, derivatives=True)

    @cached_property
    def link_covariance(self) -> Floats:
        """The covariance of the coordinates in the data's unit of time, in the order of the parameters."""
        jacobian = np.array([self._slopes(name) for name in self.kernels.names]).reshape(
            -1, len(self._order) or 1
        )
        return jacobian @ self._covariance @ jacobian.T if self._order else self._covariance

    def remaining_faults(self) -> float:
        with np.errstate(all="ignore"):
            return float(
                np.exp(
                    self.level + self._curve.log_remaining(np.array([self.objective.records.end]))[VALUE, 0]
                )
            )

    def band(self, quantity: str, t: ArrayLike, level: float, mission: float | None) -> Band:
        """Symmetric in the log of the quantity, or for reliability in the log of -log R."""
        times = checked_request(quantity, BANDS, t, mission)
        log, error = self.log_with_error(quantity, times.ravel(), mission)
        half = normal_quantile(level) * error
        with np.errstate(all="ignore"):
            curves = np.exp([log, log - half, log + half])
            if quantity == "reliability":
                curves = np.exp(-curves[[0, 2, 1]])
        return Band(*(curve.reshape(times.shape)[()] for curve in curves))

    def log_with_error(self, quantity: str, t: Floats, mission: float | None = None) -> tuple[Floats, Floats]:
        """The log of a quantity and its standard error."""
        if not t.size:
            return t, t
        with np.errstate(all="ignore"):
            jet = log_quantity(self._curve, quantity, t / self.unit, mission and mission / self.unit)
            log = jet[VALUE] + self.level - (np.log(self.unit) if quantity == "intensity" else 0.0)
            slopes = self.kernels.with_multiplier(jets.gradient(jet), 1.0)
            error = np.sqrt(np.einsum("it,ij,jt->t", slopes, self._covariance, slopes))
            # Far beyond the range of floats, the estimate is 0 or infinite and so is any band around it.
            beyond = abs(log) > 750
            return np.where(beyond | (jet[ERROR] < 1e-3), log, np.nan), np.where(
                beyond & ~(error < np.inf), 0.0, error
            )

    @cached_property
    def _covariance(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.linalg.inv(self.objective.information(self.level, self.shape)).astype(float)

    def _slopes(self, name: str) -> Floats:
        """The derivatives of one coordinate in the data's unit of time."""
        slopes, own = np.zeros(len(self._order)), 1.0
        if self.kernels.units:
            unit = self._curve.units()[self.kernels.names.index(name)]
            jet = rescaled_jet(self.kernels, name, self._own[name], unit, self.unit)
            slopes = self.kernels.with_multiplier(jets.gradient(jet), 0.0)
            own = self.unit ** unit[VALUE] if is_stretched(self.kernels, name) else 1.0
        slopes[self._order.index(name)] += own
        return slopes
