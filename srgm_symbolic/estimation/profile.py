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
        first_step = deviate * error if domain.is_real else min(deviate * error, 2.0)
        with np.errstate(all="ignore"):
            self._top = float(self._around.objective.profiled(self._around.shape, derivatives=False)[VALUE])
            far = math.inf if domain.is_real else _FAR
            return Interval(*(domain.value(self._end(side * first_step, deviate, far)) for side in (-1, 1)))

    def _end(self, step: float, deviate: float, far: float) -> float:
        """Walk outwards until the profile crosses the threshold. If it never does, that side is open."""
        before = inside = self._centre
        for _ in range(_STEPS):
            value = inside.value + step
            pace = (inside.z - before.z) / ((inside.value - before.value) or 1.0)
            there = self._slice(value, [inside.z + pace * step, inside.z], best_of=1)
            if there is not None and there.deviate > deviate:
                # The ascent may have kept to a lower ridge, which would end the interval too soon.
                others = (
                    self._slice(value, [self._centre.z, 0 * inside.z], best_of=2)
                    if self._may_branch
                    else None
                )
                there = min(filter(None, (there, others)), key=lambda each: each.deviate)
            if there is None:
                step /= 3
            elif there.deviate >= deviate:
                return self._crossing(inside, there, deviate)
            else:
                rise, distance = there.deviate - inside.deviate, abs(value - self._centre.value)
                if distance > far or (
                    abs(rise) < 1e-5 and abs(step) > distance / 3 and inside is not self._centre
                ):
                    break
                to_threshold = 1.1 * (deviate - there.deviate) / rise * abs(step) if rise > 0 else math.inf
                step = math.copysign(min(to_threshold + distance / 100, 2 * distance), step)
                before, inside = inside, there
        return math.copysign(math.inf, step)

    @property
    def _may_branch(self) -> bool:
        return bool(self._free) and self._around.objective.records.size < 20_000

    def _crossing(self, inside: _Slice, outside: _Slice, deviate: float) -> float:
        """False position, for which the deviate is nearly straight; bisection where it is not."""
        for attempt in range(_STEPS):
            share = (deviate - inside.deviate) / (outside.deviate - inside.deviate)
            share = 0.5 if attempt % 3 == 2 else share
            value = inside.value + share * (outside.value - inside.value)
            there = self._slice(value, [inside.z + share * (outside.z - inside.z), inside.z], best_of=1)
            if there is None:
                break
            if abs(there.deviate - deviate) < 1e-5:
                return value
            inside, outside = (there, outside) if there.deviate < deviate else (inside, there)
        return outside.value

    def _slice(self, value: float, starts: list[np.ndarray], best_of: int) -> _Slice | None:
        chart = self._chart(value)
        points = sorted(filter(None, map(chart, starts)), key=lambda point: -point.value)
        summits = [summit for point in points[:best_of] if (summit := ascend(chart, point)).kind != "rising"]
        if not summits:
            return None
        best = max((summit.point for summit in summits), key=lambda point: point.value)
        return _Slice(value, math.sqrt(max(0.0, 2 * (self._top - best.value))), best.z)

    def _chart(self, value: float) -> Chart:
        return Chart(lambda free: self._likelihood(value, free), self._widths)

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
