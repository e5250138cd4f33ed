"""Least squares on the running count, for any NHPP model.

The sum of squares is put in the form of a log-likelihood, so that the same ascent finds its minimum, and
tells a minimum from a ridge that runs off.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.chart import Chart, widths_at
from srgm_symbolic.estimation.edges import Edge
from srgm_symbolic.estimation.estimate import Estimate, Status
from srgm_symbolic.estimation.identifiability import confounding
from srgm_symbolic.estimation.maximum import objective_for, require_failures
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.points import cumulative
from srgm_symbolic.estimation.poisson_course import PoissonCourse
from srgm_symbolic.estimation.rescaling import rescaled
from srgm_symbolic.estimation.ridge import ascend
from srgm_symbolic.estimation.search import Found, search
from srgm_symbolic.estimation.starts import Survey
from srgm_symbolic.modelling import Model
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import VALUE, Jet
from srgm_symbolic.numeric.runtime import Values
from srgm_symbolic.numeric.validity import find_fault
from srgm_symbolic.symbolic.declaration import FAULT_BY_FAULT
from srgm_symbolic.wording import counted, listed

# Larger data are searched on this many of their points, and only the best summit is finished on all.
_SEARCH_POINTS = 1000
_STARTS = 8
# Neighbouring errors of a running count are nearly the same, so more points than this add no sharpness.
_SHARPNESS = 50


class _Squares(Objective):
    """Minus the log of the sum of squares, with the multiplier at its closed form, sum(y F)/sum(F^2)."""

    def __init__(self, likelihood: Objective, t: Values, y: Values) -> None:
        super().__init__(likelihood.kernels, likelihood.records)
        # At t = 0 every curve is 0.
        self._t, self._y = t[t > 0] / self.records.unit, y[t > 0]

    def profiled(self, shape: Sequence[Values], derivatives: bool = True) -> Jet:
        logs = self._logs(Curve(self.kernels, shape, derivatives))
        curve = jets.exp(logs + self._level(logs)[:, None])
        errors = curve[VALUE] - self._y
        squares = jets.through(curve, errors**2, 2 * errors, 2.0).mean(axis=1)
        # A curve through every point must not be an endless spike.
        squares[VALUE] += 0.01
        return -min(self._y.size, _SHARPNESS) / 2 * jets.log(squares)

    def best_level(self, curve: Curve) -> float:
        return float(self._level(self._logs(curve))[VALUE])

    def _logs(self, curve: Curve) -> Jet:
        return curve.tails(self._t, np.log(self._t))[0]

    def _level(self, logs: Jet) -> Jet:
        if self.kernels.multiplier is None:
            return np.zeros(len(logs))
        shares = logs.copy()
        shares[VALUE] -= logs[VALUE, -1]
        level = jets.difference(
            jets.log(jets.exp(shares) @ self._y), jets.log(jets.exp(2 * shares).sum(axis=1))
        )
        level[VALUE] -= logs[VALUE, -1]
        return level


def minimise_squares(model: Model, data: FailureData) -> Estimate:
    """The statuses mean what they do for maximum likelihood. The estimate has no log-likelihood."""
    require_failures(data)
    if model.kind == FAULT_BY_FAULT:
        raise InputError(f"Least squares needs an NHPP model, and {model.name!r} is a fault-by-fault one.")
    t, y = cumulative(data)
    if not t[-1]:
        return Estimate(Status.FAILED, "Every failure is at t = 0, where every curve is 0.")
    with np.errstate(all="ignore"):
        likelihood = objective_for(model._kernels, data)
        step = -(-t.size // _SEARCH_POINTS)
        squares = _Squares(likelihood, t[::-step][::-1], y[::-step][::-1])
        found = _highest(squares, _starts(likelihood, data))
        if found and step > 1:
            squares = _Squares(likelihood, t, y)
            found = _highest(squares, [found.shape])
        if found is None:
            return Estimate(
                Status.FAILED, "The sum of squares is beyond floating point at every trial value."
            )
        return _concluded(squares, found, data, np.unique(t[t > 0]).size)


def _starts(likelihood: Objective, data: FailureData) -> Iterator[list[float]]:
    if not likelihood.kernels.shape:
        yield []
        return
    if best := search(likelihood, data):
        yield best.shape
    survey = Survey(likelihood, data)
    yield from (start.shape for start in [*survey.best(), *survey.refined()[:_STARTS]])


def _highest(squares: _Squares, starts: Iterable[list[float]]) -> Found | None:
    summits = []
    for shape in starts:
        widths = widths_at(squares.kernels, np.array(shape)).tolist()
        chart = Chart(squares.profiled, widths, squares.records.failures)
        if (start := chart(chart.position(shape))) is not None:
            summits.append(Found(ascend(chart, start), chart))
    return max(summits, key=lambda each: each.merit, default=None)


def _concluded(squares: _Squares, found: Found, data: FailureData, times: int) -> Estimate:
    kernels = squares.kernels
    own = kernels.joined(squares.best_level(Curve(kernels, found.shape)), found.shape)
    coordinates = rescaled(kernels, own, squares.records.unit)
    reached = Estimate(Status.CONVERGED, "The sum of squares has its minimum here.", coordinates=coordinates)
    tangled = confounding(kernels).tangled
    if tangled or times < len(kernels.names) or found.summit.kind == "flat":
        source = "any data" if tangled else f"the count at {counted(times, 'time')}"
        message = f"Not identifiable: {listed(tangled or kernels.names)} cannot all be found from {source}."
        return replace(reached, status=Status.NOT_IDENTIFIABLE, message=message, undetermined=kernels.names)
    if found.summit.kind == "rising":
        return Estimate(Status.FAILED, "The sum of squares was still falling where floating point gave out.")
    if found.summit.kind == "edge":
        edge = Edge(squares, found)
        return replace(
            reached,
            status=Status.NO_FINITE_MLE,
            message="No finite estimate: the sum of squares keeps falling on the way to the limit of "
            f"{listed([*edge.limits]) or 'the parameters'}.",
            limits=edge.limits,
            undetermined=edge.undetermined,
            edge=edge.kind(),
        )
    if fault := find_fault(kernels, kernels.values(coordinates), data.end * np.linspace(0.02, 1, 50)):
        return Estimate(Status.FAILED, f"The closest curve is not a valid model. {fault[0]}.")
    total = PoissonCourse(kernels, coordinates).value("remaining_faults", np.zeros(1))[0]
    warning = (
        f"The total of {total:.4g} faults is below the {data.failures} already found, so it is no forecast."
    )
    return replace(reached, warnings=(warning,)) if total < data.failures else reached
