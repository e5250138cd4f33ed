"""A non-homogeneous Poisson process at given parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from srgm_symbolic.codegen.jets import ERROR, VALUE
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.families.nhpp.curve import Curve
from srgm_symbolic.families.nhpp.failure_curve import PoissonFailureCurve
from srgm_symbolic.families.nhpp.kernels import Kernels
from srgm_symbolic.families.nhpp.likelihood import PoissonLikelihood
from srgm_symbolic.families.nhpp.quantities import log_quantity
from srgm_symbolic.families.nhpp.simulation import simulate_many
from srgm_symbolic.families.process import ConditionalProcess, CountingProcess


class PoissonProcess(CountingProcess):
    def __init__(self, kernels: Kernels, coordinates: Mapping[str, float]) -> None:
        self._kernels, self._coordinates = kernels, coordinates
        self._log_scale, shape = kernels.split(coordinates)
        with np.errstate(all="ignore"):
            self._curve = Curve(kernels, shape)

    def mean_value(self, t: Floats) -> Floats:
        return self.value("mean_value", t)

    def intensity(self, data: FailureData, t: Floats) -> Floats:
        return self.value("intensity", t)

    def compensator(self, data: FailureData, t: Floats) -> Floats:
        return self.mean_value(t)

    def log_likelihood(self, data: FailureData) -> float:
        with np.errstate(all="ignore"):
            return PoissonLikelihood(self._kernels, data).value(self._coordinates)[0]

    def quantity(self, data: FailureData, name: str, t: Floats, mission: float | None) -> Floats:
        return self.value(name, t) if mission is None else self.between(t, np.array([mission]))

    def failure_curve(self) -> PoissonFailureCurve:
        return PoissonFailureCurve(self._kernels, self._coordinates)

    def simulate(self, design: FailureData, random: np.random.Generator) -> FailureData:
        return self.simulate_many(design, [random])[0]

    def simulate_many(self, design: FailureData, randoms: Sequence[np.random.Generator]) -> list[FailureData]:
        return simulate_many(design, self._kernels, self._coordinates, randoms)

    def future(self, data: FailureData) -> "PoissonConditional":
        return PoissonConditional(self, data.end)

    def value(self, quantity: str, t: Floats) -> Floats:
        """mean_value, intensity or remaining_faults."""
        if not t.size:
            return np.empty(0)
        with np.errstate(all="ignore"):
            return np.exp(self._log_scale + log_quantity(self._curve, quantity, t, None)[VALUE])

    def between(self, starts: Floats, lengths: Floats) -> Floats:
        """m(start + length) - m(start), without the subtraction."""
        starts, lengths = np.broadcast_arrays(starts, lengths)
        if not starts.size:
            return np.empty(0)
        # In so short a time the intensity does not change, and the sum start + length would lose digits.
        is_short = lengths <= 1e-7 * starts
        with np.errstate(all="ignore"):
            jet = log_quantity(self._curve, "reliability", starts, np.where(is_short, starts + 1.0, lengths))
            means = np.exp(self._log_scale + jet[VALUE])
            # Where m(t) has levelled off short of F = 1, only what remains still has its digits.
            if (is_lost := ~(jet[ERROR] < 1e-6) & ~is_short & (means != np.inf)).any():
                first, last = (self.value("remaining_faults", t[is_lost]) for t in (starts, starts + lengths))
                means[is_lost] = np.where(first < np.inf, np.maximum(first - last, 0.0), means[is_lost])
        if is_short.any():
            short = lengths[is_short]
            rates = self.value("intensity", starts[is_short] + short / 2)
            means[is_short] = short * np.where(short > 0, rates, 0.0)
        return means


@dataclass(frozen=True)
class PoissonConditional(ConditionalProcess):
    process: PoissonProcess
    end: float

    @cached_property
    def remaining(self) -> float:
        return float(self.process.value("remaining_faults", np.array([self.end]))[0])

    def expected(self, ahead: Floats) -> Floats:
        ever = np.isinf(ahead)
        means = self.process.between(np.array([self.end]), np.where(ever, 0.0, ahead))
        return np.where(ever, self.remaining, means) if ever.any() else means

    def at_least(self, count: int, ahead: Floats) -> Floats:
        return scipy.special.gammainc(count, self.expected(ahead)) if count > 0 else np.ones(ahead.shape)

    def intensity(self, ahead: Floats) -> Floats:
        return self.process.value("intensity", self.end + ahead)

    def reliability(self, mission: float, ahead: Floats) -> Floats:
        return np.exp(-self.process.between(self.end + ahead, np.array([mission])))

    def failure_curve(self) -> PoissonFailureCurve:
        return self.process.failure_curve()
