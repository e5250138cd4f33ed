"""Profile-likelihood intervals: the values that a likelihood-ratio test does not reject."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from srgm_symbolic.estimation.chart import Chart, widths_at
from srgm_symbolic.estimation.rescaling import rescaled_jet
from srgm_symbolic.estimation.ridge import ascend
from srgm_symbolic.estimation.uncertainty import Interval, Uncertainty, normal_quantile
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import ERROR, VALUE, Jet
from srgm_symbolic.symbolic.domain import Domain

# Gives the pinned coordinate as a function of the shape, for one value of the quantity being profiled.
_Pin = Callable[[float, Sequence[float]], Jet]

_STEPS = 60
_STUMBLES = 4
# Further than this along a link, a parameter is at the end of its domain in floating point.
_FAR = 700.0


def parameter_interval(around: Uncertainty, name: str, level: float) -> Interval:
    kernels = around.kernels

    def pin(value: float, shape: Sequence[float]) -> Jet:
        if not kernels.units:
            return jets.constant(value, len(shape))
        unit = Curve(kernels, shape, derivatives=True).units()[kernels.names.index(name)]
        return rescaled_jet(kernels, name, value, unit, 1 / around.unit)

    index = None if name == kernels.multiplier else kernels.shape.index(name)
    profile = _Profile(around, pin, index, around.coordinates[name])
    return profile.interval(kernels.domains[name], around.link_errors[name], level)


def remaining_faults_interval(around: Uncertainty, level: float) -> Interval | None:
    """None unless the model has a finite total and a multiplier, which can then be solved for."""
    end = np.array([around.objective.records.end])
    log, error = (float(each[0]) for each in around.log_with_error("remaining_faults", end * around.unit))
    if around.kernels.multiplier is None or not abs(log) < 50:
        return None

    def pin(value: float, shape: Sequence[float]) -> Jet:
        remaining = Curve(around.kernels, shape, derivatives=True).log_remaining(end)[:, 0]
        return jets.difference(jets.constant(value, len(shape)), remaining)

    return _Profile(around, pin, None, log).interval(Domain(), error, level)


@dataclass(frozen=True)
class _Slice:
    """The best fit at one value: how far it falls short, in normal deviates, and where it is."""

    value: float
    deviate: float
    z: np.ndarray


def _has_levelled(way: list[_Slice], there: _Slice, deviate: float) -> bool:
    """Whether the deviate, over the last third of the way or more, has slowed down to next to nothing."""
    centre = way[0].value
    distance = abs(there.value - centre)
    earlier = next((each for each in reversed(way) if 0 < abs(each.value - centre) < distance * 2 / 3), None)
    if earlier is None:
        return False
    at_same_pace = earlier.deviate * (distance / abs(earlier.value - centre) - 1)
    return abs(there.deviate - earlier.deviate) < min(at_same_pace / 2, (deviate - there.deviate) / 30)


class _Profile:
    """`index` is the shape coordinate that is pinned, or None for the multiplier."""

    def __init__(self, around: Uncertainty, pin: _Pin, index: int | None, estimate: float) -> None:
        self._around, self._pin, self._index = around, pin, index
        self._free = [i for i in range(len(around.shape)) if i != index]
        self._widths = widths_at(around.kernels, np.array(around.shape))[self._free].tolist()
        z = self._chart(estimate).position([around.shape[i] for i in self._free])
        self._centre = _Slice(estimate, 0.0, z)

    def interval(self, domain: Domain, error: float, level: float) -> Interval:
        deviate = normal_quantile(level)
        # A short first step finds the direction of the ridge, which the longer ones then follow.
        first_step = min(deviate * error / 4, math.inf if domain.is_real else 0.3)
        with np.errstate(all="ignore"):
            self._top = float(self._around.objective.profiled(self._around.shape, derivatives=False)[VALUE])
            far = math.inf if domain.is_real else _FAR
            return Interval(*(domain.value(self._end(side * first_step, deviate, far)) for side in (-1, 1)))

    def _end(self, step: float, deviate: float, far: float) -> float:
        """Walk outwards until the profile crosses the threshold. If it never does, that side is open."""
        centre, side = self._centre.value, math.copysign(1.0, step)
        way, stumbles = [self._centre, self._centre], 0
        outside: _Slice | None = None
        for attempt in range(_STEPS):
            inside = way[-1]
            if outside is not None:
                # False position, for which the deviate is nearly straight, with bisection as a safeguard.
                share = (deviate - inside.deviate) / (outside.deviate - inside.deviate)
                step = (0.5 if attempt % 4 == 3 else share) * (outside.value - inside.value)
            there = self._beyond(way[-2], inside, inside.value + step, deviate)
            if there is not None and abs(there.deviate - deviate) < 1e-5:
                return there.value
            if there is None:
                step, outside, stumbles = step / 3, None, stumbles + 1
            elif there.deviate > deviate:
                outside = there
            else:
                rise, distance = there.deviate - inside.deviate, abs(there.value - centre)
                # A point that lies far below a close neighbour may be on another ridge, and bounds nothing.
                gap = 0.0 if outside is None else abs(outside.value - there.value)
                if (
                    outside is not None
                    and outside.deviate - there.deviate > 0.05 + 5 * abs(rise / step) * gap
                ):
                    outside, stumbles = None, stumbles + (gap < distance / 1000)
                if outside is None and (side * there.value > far or _has_levelled(way, there, deviate)):
                    break
                to_threshold = (deviate - there.deviate) / rise * abs(step) if rise > 0 else math.inf
                longest = 4 * distance if far == math.inf else min(4 * distance, 2 + distance / 2)
                step = side * min(to_threshold, longest, gap or math.inf)
                way.append(there)
            if stumbles > _STUMBLES:
                break
        # Where the walk gives out unsure, an open side is the claim that cannot mislead.
        return outside.value if outside is not None and outside.deviate - deviate < 0.01 else side * math.inf

    def _beyond(self, before: _Slice, inside: _Slice, value: float, deviate: float) -> _Slice | None:
        """The slice at `value`, along the ridge that the last two lie on."""
        pace = (inside.z - before.z) / ((inside.value - before.value) or 1.0)
        there = self._slice(value, [inside.z + pace * (value - inside.value), inside.z], best_of=1)
        may_branch = bool(self._free) and self._around.objective.records.size < 20_000
        if there is None or not (may_branch and abs(there.deviate - deviate) < 1e-5):
            return there
        # Before the interval ends here, make sure that no other ridge is higher.
        other = self._slice(value, [self._centre.z, 0 * inside.z], best_of=2)
        return other if other is not None and other.deviate < deviate - 1e-3 else there

    def _slice(self, value: float, starts: list[np.ndarray], best_of: int) -> _Slice | None:
        chart = self._chart(value)
        points = sorted(filter(None, map(chart, starts)), key=lambda point: -point.value)
        summits = [summit for point in points[:best_of] if (summit := ascend(chart, point)).kind != "rising"]
        if not summits:
            return None
        best = max((summit.point for summit in summits), key=lambda point: point.value)
        return _Slice(value, math.sqrt(max(0.0, 2 * (self._top - best.value))), best.z)

    def _chart(self, value: float) -> Chart:
        return Chart(
            lambda free: self._likelihood(value, free), self._widths, self._around.objective.records.failures
        )

    def _likelihood(self, value: float, free: list[float]) -> Jet:
        objective, index = self._around.objective, self._index
        if index is None:
            return objective.at_level(free, self._pin(value, free))
        # A unit never depends on the parameter that it belongs to, so any number can stand in for that.
        shape = [*free[:index], 0.0, *free[index:]]
        pinned = self._pin(value, shape)
        shape[index] = float(pinned[VALUE])
        jet = objective.profiled(shape)
        jacobian = np.eye(len(shape))
        jacobian[index] = jets.gradient(pinned)
        hessian = jacobian.T @ jets.hessian(jet) @ jacobian + jets.gradient(jet)[index] * jets.hessian(pinned)
        gradient = jets.gradient(jet) @ jacobian
        return jets.packed(
            jet[VALUE], jet[ERROR], gradient[self._free], hessian[np.ix_(self._free, self._free)]
        )
