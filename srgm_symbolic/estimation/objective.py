"""The log-likelihood of one model on one data set, with its derived score and Hessian."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from srgm_symbolic.estimation.records import Records
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import VALUE, Jet
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.layout import Layout
from srgm_symbolic.numeric.runtime import Values


class Objective:
    """With the multiplier at exp(level), the log-likelihood is fitted + N*level - exp(level + expected)."""

    def __init__(self, kernels: Kernels, records: Records) -> None:
        self.kernels, self.records = kernels, records
        self._log_end = np.log(records.end)
        self._log_failures = np.log(records.failures)

    def parts(self, shape: Sequence[Values], derivatives: bool = True) -> tuple[Jet, Jet]:
        """The jets of `fitted`, the sum over the failures, and of `expected`, log m(end)."""
        curve = Curve(self.kernels, shape, derivatives)
        sums = [curve.log_intensity(times.t, times.log_t) @ times.weights for times in self.records.times]
        for intervals in self.records.intervals:
            # The terms of `log_mass`, gathered so that each boundary is visited once.
            lower, upper = curve.tails(intervals.t, intervals.log_t)
            odds = jets.difference(lower, upper)
            gap = jets.difference(odds.take(intervals.starts, axis=-1), odds.take(intervals.stops, axis=-1))
            sums += [
                lower @ intervals.ending,
                upper @ intervals.starting,
                jets.log_complement(gap) @ intervals.counts,
            ]
        expected = (
            lower[..., -1]
            if self.records.intervals
            else curve.log_mean_value(self.records.end, self._log_end)
        )
        fitted = reduce(add, sums)
        fitted[VALUE] += self.records.constant
        return fitted, expected

    def profiled(self, shape: Sequence[Values], derivatives: bool = True) -> Jet:
        """The log-likelihood with the multiplier at its closed-form estimate, N/m(end)."""
        return profiled(self.kernels, self.records.failures, *self.parts(shape, derivatives))

    def at_level(self, shape: Sequence[Values], level: Jet) -> Jet:
        """The log-likelihood with the log of the multiplier a given function of the shape."""
        fitted, expected = self.parts(shape)
        return jets.difference(fitted + self.records.failures * level, jets.exp(level + expected))

    def best_level(self, curve: Curve) -> float:
        """The log of the multiplier's estimate at the curve's shape; 0 where there is no multiplier."""
        if self.kernels.multiplier is None:
            return 0.0
        return float(self._log_failures - curve.log_mean_value(self.records.end, self._log_end)[VALUE])

    def log_trend(self, curve: Curve) -> float:
        """The log of the intensity at the end of observation over its average until then."""
        at_end = (self.records.end, self._log_end)
        return float(
            curve.log_intensity(*at_end)[VALUE] - curve.log_mean_value(*at_end)[VALUE] + self._log_end
        )

    def information(self, level: float, shape: Sequence[float]) -> Jet:
        """Minus the Hessian in all coordinates, with the multiplier first if there is one."""
        fitted, expected = self.parts(shape)
        mean = np.exp(level + expected[VALUE])
        slopes = np.append(1.0, jets.gradient(expected))
        information = mean * np.outer(slopes, slopes)
        information[1:, 1:] += mean * jets.hessian(expected) - jets.hessian(fitted)
        return information if self.kernels.multiplier is not None else information[1:, 1:]


def profiled(layout: Layout, failures: int, fitted: Jet, expected: Jet) -> Jet:
    """The log-likelihood from its two parts, with the multiplier at its estimate, in either family."""
    if layout.multiplier is None:
        return jets.difference(fitted, jets.exp(expected))
    total = jets.difference(fitted, failures * expected)
    total[VALUE] += failures * (math.log(failures) - 1)
    return total
