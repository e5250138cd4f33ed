"""The profile-likelihood interval of the release time.

The optimum can jump, sit on a bound or cease to exist, so a standard error would mislead. Each end is instead
the decision itself, made again at plausible parameter values.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.uncertainty import Interval
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.runtime import Values
from srgm_symbolic.policies.failure_curve import FailureCurve
from srgm_symbolic.policies.likelihood_region import Region
from srgm_symbolic.policies.warranty import decision
from srgm_symbolic.policies.warranty_cost import Cost, Reliability
from srgm_symbolic.policies.warranty_terms import Terms

_ROUNDS, _GENERATIONS = 14, 4
_SETTLED = 1e-4
# A release this many times later than the estimate's is no bound at all.
_NEVER = 1e4


def release_interval(
    kernels: Kernels,
    data: FailureData,
    coordinates: Mapping[str, float],
    terms: Terms,
    estimate: float,
    level: float,
) -> Interval:
    """The upper end is infinite where plausible values give no release time, or ever later ones."""
    with np.errstate(all="ignore"):
        search = _Search(Region(kernels, data, coordinates, level), terms, data.end, estimate)
        # Another branch of the optimum shows where failures are most or least frequent at some other time.
        for time in {estimate, data.end, 1.5 * data.end, 4 * data.end}:
            for side in (-1, 1):
                search.probe(time, side, generations=1)
        return Interval(search.end(-1), search.end(1))


class _Search:
    def __init__(self, region: Region, terms: Terms, now: float, estimate: float) -> None:
        self._region, self._terms, self._now, self._never = region, terms, now, _NEVER * estimate
        self._found = [estimate]

    def end(self, side: int) -> float:
        """Whatever presses hardest for more testing at the latest time so far gives a later one, if any does."""
        open_end, furthest = (math.inf, max) if side > 0 else (self._now, min)
        ahead = 1.0
        for _ in range(_ROUNDS):
            before = furthest(self._found)
            if before == open_end or before > self._never:
                break
            self.probe(before * ahead, side, _GENERATIONS)
            after = furthest(self._found)
            if ahead == 1 and abs(after - before) <= _SETTLED * (before - self._now):
                return after
            # An end that keeps running away is sought ahead of where it has got to.
            ahead = 5.0 if after > 1.3 * before else 1.0
        last = furthest(self._found)
        return last if last < self._never and abs(last - before) < 0.01 * last else open_end

    def probe(self, time: float, side: int, generations: int) -> None:
        curve = self._region.extreme(partial(self._pressure, np.array([time])), side, generations)
        try:
            found = decision(curve, self._terms, self._now).release_time
        except InputError:  # The cost or the intensity is out of reach at these values.
            found = None
        self._found.append(math.inf if found is None else found)

    def _pressure(self, time: Values, curve: FailureCurve) -> Values:
        """Positive where the requirement is not yet met, or the cost still falls."""
        terms, margins = self._terms, []
        if terms.has_costs:
            margins.append(Cost(curve, terms).margin(time).value)
        if terms.mission is not None and terms.reliability is not None:
            margins.append(Reliability(curve, terms.mission).margin(time, terms.reliability).value)
        return -np.min(margins, axis=0)
