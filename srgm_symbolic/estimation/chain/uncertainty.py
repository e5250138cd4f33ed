"""Intervals and bands for a fault-by-fault fit."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.chain.course import NO_FAULT, ChainCourse
from srgm_symbolic.estimation.chain.maximum import chart_at
from srgm_symbolic.estimation.chain.objective import ChainObjective
from srgm_symbolic.estimation.ridge import ascend
from srgm_symbolic.estimation.uncertainty import BANDS, Band, Interval, Neighbourhood, normal_quantile
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.chain import Chain
from srgm_symbolic.numeric.hazards import Hazards
from srgm_symbolic.numeric.jets import ERROR, VALUE, Jet
from srgm_symbolic.numeric.quantities import checked_request

_STRIDES, _HALVINGS = 60, 18
# How far from the estimate, in standard errors, a derivative is taken.
_NUDGE = 1e-3


class ChainUncertainty(Neighbourhood):
    def __init__(self, hazards: Hazards, data: FailureData, coordinates: Mapping[str, float]) -> None:
        self.domains, self.coordinates = hazards.domains, coordinates
        self._hazards, self._data = hazards, data
        self._objective = ChainObjective(hazards, data)

    @cached_property
    def link_covariance(self) -> Floats:
        hazards = self._hazards
        with np.errstate(all="ignore"):
            information = -jets.hessian(self._objective.whole(self.coordinates))
            if not (np.linalg.eigvalsh(information) > 0).all():
                # A maximum at a corner need not curve down, so the expected information stands in.
                shape = hazards.split(self.coordinates)[1]
                slopes = self._objective.log_slopes(shape, np.arange(float(self._data.failures)))
                slopes = slopes[:, [*map(hazards.multiplier_first.index, hazards.names)]]
                information = slopes.T @ slopes
        return np.linalg.inv(information).astype(float)

    def remaining_faults(self) -> float:
        return self._course(self.coordinates).future(self._data).remaining

    def band(self, quantity: str, t: ArrayLike, level: float, mission: float | None) -> Band:
        """Given the failures seen, but for the mean value, which is that of a new run from time 0."""
        times = checked_request(quantity, BANDS, t, mission)
        deviate, flat = normal_quantile(level), times.ravel()
        # The count of faults may come down to that of the failures, so its log is taken from one below.
        shift = float(quantity == "remaining_faults")

        def at(move: Floats) -> Floats:
            point = {
                name: self.coordinates[name] + step for name, step in zip(self.domains, move, strict=True)
            }
            try:
                return self._positive(point, quantity, flat, mission) + shift
            except InputError:  # So far from the estimate that the hazard overflows.
                return np.full(flat.shape, np.inf)

        with np.errstate(all="ignore"):
            variances, directions = np.linalg.eigh(self.link_covariance)
            axes = (directions * np.sqrt(variances)).T
            centre = at(np.zeros(len(self.domains)))
            slopes = [np.log(at(_NUDGE * axis) / at(-_NUDGE * axis)) / (2 * _NUDGE) for axis in axes]
            spread = np.exp(deviate * np.sqrt(sum(slope**2 for slope in slopes)))
            curves = np.array([centre, centre / spread, centre * spread])
            # At an estimate of 0 there is no log, so the band reaches as far as the parameters' does.
            if (spent := (centre < np.inf) & ~np.isfinite(curves).all(axis=0)).any():
                reach = [at(side * deviate * axis) for axis in axes for side in (-1, 1)]
                curves[1:, spent] = np.array([0 * centre, np.max([centre, *reach], axis=0)])[:, spent]
            curves = np.where(
                centre == np.inf, np.inf, np.where(curves > shift + NO_FAULT * shift, curves - shift, 0)
            )
            if quantity == "reliability":
                curves = np.exp(-curves[[0, 2, 1]])
        return Band(*(curve.reshape(times.shape)[()] for curve in curves))

    def profile(self, name: str, level: float) -> Interval:
        return Interval(*(self.domains[name].value(end) for end in self._profile_ends(name, level)))

    def remaining_faults_profile(self, level: float) -> Interval | None:
        """None unless one parameter alone sets the number of faults."""
        if len(self._hazards.shape) != 1 or self.remaining_faults() == math.inf:
            return None
        (name,) = self._hazards.shape
        ends = [min(max(end, -300.0), 300.0) for end in self._profile_ends(name, level)]
        counts = [self._course({**self.coordinates, name: end}).future(self._data).remaining for end in ends]
        return Interval(*sorted(count if count < 1e100 else math.inf for count in counts))

    def _course(self, coordinates: Mapping[str, float]) -> ChainCourse:
        return ChainCourse(Chain(self._hazards, coordinates))

    def _positive(
        self, point: Mapping[str, float], quantity: str, t: Floats, mission: float | None
    ) -> Floats:
        """The quantity, or for reliability -log R."""
        course, data = self._course(point), self._data
        if quantity == "mean_value":
            return course.mean_value(t)
        future, ahead = course.future(data), np.maximum(t - data.end, 0.0)
        corrected = np.searchsorted(data.times, t, side="right").astype(float)
        if quantity == "remaining_faults":
            return course.chain.faults - corrected - future.expected(ahead)
        if quantity == "intensity":
            return np.where(t >= data.end, future.intensity(ahead), course.chain.hazard(corrected))
        length = float(mission or 0)
        later = -np.log(future.reliability(length, ahead))
        return np.where(ahead > 0, later, length * course.chain.hazard(corrected))

    def _profile_ends(self, name: str, level: float) -> list[float]:
        deviate = normal_quantile(level)
        with np.errstate(all="ignore"):
            floor = self._objective.whole(self.coordinates)[VALUE] - deviate**2 / 2
            step = min(deviate * self.link_errors[name] / 2, math.inf if self.domains[name].is_real else 0.5)
            return [self._crossing(name, side * step, floor) for side in (-1, 1)]

    def _crossing(self, name: str, step: float, floor: float) -> float:
        """Walk outwards until the profile falls below the floor. If it never does, that side is open."""
        inside = dict(self.coordinates)
        for _ in range(_STRIDES):
            height, there = self._best_with(name, inside[name] + step, inside)
            if not height > floor:
                break
            inside, step = there, step * (1.6 if abs(step) < 2 or self.domains[name].is_real else 1)
            if abs(inside[name] - self.coordinates[name]) > 30 and not self.domains[name].is_real:
                return math.copysign(math.inf, step)
        else:
            return math.copysign(math.inf, step)
        # Halving copes with the cliff beyond the last fault, and spares a plain fit scipy.optimize's import.
        for _ in range(_HALVINGS):
            step /= 2
            height, there = self._best_with(name, inside[name] + step, inside)
            inside = there if height > floor else inside
        return inside[name] + step / 2

    def _best_with(
        self, name: str, value: float, near: Mapping[str, float]
    ) -> tuple[float, dict[str, float]]:
        """The highest log-likelihood with one coordinate pinned, and where it is."""
        others = tuple(other for other in self.domains if other != name)
        kept = np.array([[*self.domains].index(other) for other in others], dtype=int)

        def point_of(free: list[float]) -> dict[str, float]:
            return {**dict(zip(others, free, strict=True)), name: value}

        def likelihood(free: list[float]) -> Jet:
            jet = self._objective.whole(point_of(free))
            hessian = jets.hessian(jet)[np.ix_(kept, kept)]
            return jets.packed(jet[VALUE], jet[ERROR], jets.gradient(jet)[kept], hessian)

        start = np.array([near[other] for other in others])
        chart = chart_at(self._objective, others, start, likelihood)
        if (point := chart(chart.position(start.tolist()))) is None:
            return -math.inf, dict(near)
        top = ascend(chart, point).point
        return top.value, point_of(chart.coordinates(top.z))
