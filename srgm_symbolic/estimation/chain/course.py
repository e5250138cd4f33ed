"""The course of a fault-by-fault model. What is conditioned on data takes every fix to succeed."""

import math
from dataclasses import dataclass

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.simulation import MAX_TIMED_FAILURES
from srgm_symbolic.numeric import corrections
from srgm_symbolic.numeric.chain import Chain

# Up to this count the quick inversion resolves the distribution of the time to the last of them.
_FEW = 25
# Less of a fault than this is what the search leaves of none.
NO_FAULT = 1e-5


@dataclass(frozen=True)
class ChainCourse:
    chain: Chain

    def mean_value(self, t: Floats) -> Floats:
        return self.chain.expected(0, t)

    def intensity(self, data: FailureData, t: Floats) -> Floats:
        return self.chain.hazard(np.searchsorted(data.times, t).astype(float))

    def compensator(self, data: FailureData, t: Floats) -> Floats:
        starts = np.append(0.0, data.times)
        hazards = self.chain.hazard(np.arange(float(starts.size)))
        passed = np.append(0.0, np.cumsum(hazards[:-1] * np.diff(starts)))
        corrected = np.searchsorted(data.times, t, side="right")
        return passed[corrected] + hazards[corrected] * (t - starts[corrected])

    def log_likelihood(self, data: FailureData) -> float:
        with np.errstate(divide="ignore"):
            logs = np.log(self.chain.hazard(np.arange(float(data.times.size))))
        return float(logs.sum() - self.compensator(data, np.array([data.end]))[0])

    def simulate(self, design: FailureData, random: np.random.Generator) -> FailureData:
        pieces, clock, corrected, size = [], 0.0, 0.0, 128
        while clock <= design.end:
            if size > 2 * MAX_TIMED_FAILURES:
                raise InputError(f"A simulation is limited to {MAX_TIMED_FAILURES:.3g} failures.")
            fixes = np.cumsum(random.random(size) < self.chain.fix_probability)
            with np.errstate(divide="ignore", over="ignore"):
                waits = random.exponential(size=size) / self.chain.hazard(
                    corrected + np.append(0, fixes[:-1])
                )
                pieces.append(clock + np.cumsum(waits))
            clock, corrected, size = pieces[-1][-1], corrected + fixes[-1], 2 * size
        times = np.concatenate(pieces)
        times = times[times <= design.end]
        if design.kind == "times":
            return FailureData.from_times(times, design.end)
        return FailureData.from_counts(np.diff(np.searchsorted(times, design.ends), prepend=0), design.ends)

    def future(self, data: FailureData) -> "ChainFuture":
        return ChainFuture(self.chain, data.failures)


@dataclass(frozen=True)
class ChainFuture:
    chain: Chain
    corrected: int

    @property
    def remaining(self) -> float:
        left = self.chain.faults - self.corrected
        return left if left > NO_FAULT else 0.0

    def expected(self, ahead: Floats) -> Floats:
        return self.chain.expected(self.corrected, ahead)

    def at_least(self, count: int, ahead: Floats) -> Floats:
        if count - 1 >= self.remaining or count <= 0:
            return np.full(ahead.shape, float(count <= 0))
        rates = self.chain.rates(self.corrected, count)
        # A fraction of a last fault is a whole one that is there with that probability.
        is_there = min(self.remaining - (count - 1), 1.0)
        rates[-1] /= is_there
        if count > _FEW:
            return is_there * corrections.at_least(rates, ahead)
        chances, inside = (ahead == math.inf).astype(float), (ahead > 0) & (ahead < math.inf)
        chances[inside] = corrections.expectation(rates, np.append(np.zeros(count), 1.0), ahead[inside])
        return is_there * np.clip(chances, 0.0, 1.0)

    def intensity(self, ahead: Floats) -> Floats:
        return self.chain.intensity(self.corrected, ahead) * bool(self.remaining)

    def reliability(self, mission: float, ahead: Floats) -> Floats:
        return self.chain.reliability(self.corrected, ahead, mission)
