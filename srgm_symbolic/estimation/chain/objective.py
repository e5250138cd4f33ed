"""The log-likelihood of a fault-by-fault model on failure times, under perfect debugging."""

from collections.abc import Mapping, Sequence

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.estimation.objective import profiled
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.hazards import Hazards
from srgm_symbolic.numeric.jets import ERROR, VALUE, Jet

_CHUNK = 65_536


class ChainObjective:
    """With the multiplier at exp(level), the log-likelihood is fitted + n*level - exp(level + expected).

    With `most`, runs of failures are merged until about that many are left, enough to choose a start.
    """

    def __init__(self, hazards: Hazards, data: FailureData, most: int | None = None) -> None:
        self.hazards, self.failures = hazards, data.failures
        n = self.failures
        edges = np.arange(n + 1) if most is None or n <= most else np.linspace(0, n - 1, most).astype(int)
        edges = np.union1d(edges, [n])
        self._corrected = (edges[:-1] + edges[1:] - 1) / 2
        self._counts = np.diff(edges).astype(float)
        self._waits = np.diff(np.append(0.0, data.times)[edges])
        self._last_wait = data.end - (data.times[-1] if n else 0.0)

    def parts(self, shape: Sequence[float]) -> tuple[Jet, Jet]:
        """The jets of `fitted`, the sum of the log hazards, and `expected`, the log of their integral."""
        point = self.hazards.joined(0.0, shape)
        last = self.hazards.jet(point, np.float64(self.failures))
        # A hazard that has fallen to 0 means that no fault is left.
        fitted, exposure = (
            np.zeros_like(last),
            last * self._last_wait if last[VALUE] > 0 else np.zeros_like(last),
        )
        for first in range(0, self._counts.size, _CHUNK):
            part = slice(first, first + _CHUNK)
            jet = self.hazards.jet(point, self._corrected[part])
            # Below this a float has lost digits.
            jet[VALUE, ~(jet[VALUE] > 1e-300)] = np.nan
            fitted = fitted + jets.log(jet) @ self._counts[part]
            exposure = exposure + jet @ self._waits[part]
        fitted[ERROR] += 1e-16 * (abs(fitted[VALUE]) + self.failures**2)
        return fitted, jets.log(exposure)

    def profiled(self, shape: Sequence[float]) -> Jet:
        """The log-likelihood with the multiplier at its closed-form estimate."""
        return profiled(self.hazards, self.failures, *self.parts(shape))

    def best_point(self, shape: Sequence[float]) -> dict[str, float]:
        return self.hazards.joined(float(np.log(self.failures) - self.parts(shape)[1][VALUE]), shape)

    def whole(self, coordinates: Mapping[str, float]) -> Jet:
        """The jet of the log-likelihood in all coordinates, in the order of the parameters."""
        multiplier, names = self.hazards.multiplier, self.hazards.names
        level, shape = self.hazards.split(coordinates)
        fitted, expected = self.parts(shape)
        mean = np.exp(level + expected[VALUE])
        slopes = np.append(1.0, jets.gradient(expected))
        gradient = np.append(self.failures, jets.gradient(fitted)) - mean * slopes
        hessian = -mean * np.outer(slopes, slopes)
        hessian[1:, 1:] += jets.hessian(fitted) - mean * jets.hessian(expected)
        order = np.array([(multiplier, *self.hazards.shape).index(name) for name in names], dtype=int)
        value = fitted[VALUE] + self.failures * level - mean
        return jets.packed(value, fitted[ERROR], gradient[order], hessian[np.ix_(order, order)])

    def log_slopes(self, shape: Sequence[float], corrected: Floats) -> Floats:
        """The derivatives of the log hazard: a row for each count, in the order of `multiplier_first`."""
        slopes = jets.gradient(jets.log(self.hazards.jet(self.hazards.joined(0.0, shape), corrected)))
        return self.hazards.with_multiplier(slopes, 1.0).T
