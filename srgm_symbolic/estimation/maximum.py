"""Maximum likelihood for one model on one data set."""

from dataclasses import replace

import numpy as np

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.errors import InputError
from srgm_symbolic.estimation.edges import Edge
from srgm_symbolic.estimation.estimate import Estimate, Status
from srgm_symbolic.estimation.identifiability import confounding
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.records import Records, typical_time
from srgm_symbolic.estimation.rescaling import rescaled
from srgm_symbolic.estimation.search import Found, search
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import VALUE
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.validity import find_fault
from srgm_symbolic.wording import counted, listed

_FAILURES_PER_PARAMETER = 5
# The times, as multiples of the end of observation, at which a fitted model must be a valid one.
_VALID_AT = np.concatenate([np.linspace(0.02, 1, 25), np.geomspace(1e-6, 1e3, 20)])


def require_failures(data: FailureData) -> None:
    if not isinstance(data, FailureData):
        raise InputError(f"The data must be FailureData, such as read_data gives, not {type(data).__name__}.")
    if not data.failures:
        raise InputError(
            f"The data hold no failures, so no growth model can be fitted. None in {data.end:g} "
            f"{data.unit or 'time units'} puts a constant failure intensity below "
            f"{-np.log(0.05) / data.end:.3g}, with 95% confidence."
        )


def objective_for(kernels: Kernels, data: FailureData) -> Objective:
    """In a unit of time taken from the data where the model allows it, so that the user's does not matter."""
    return Objective(kernels, Records.of(data, typical_time(data) if kernels.units else 1.0))


def maximise(kernels: Kernels, data: FailureData) -> Estimate:
    require_failures(data)
    with np.errstate(all="ignore"):
        if data.times.size and data.times[0] == 0 and (problem := _problem_at_zero(kernels)):
            return Estimate(Status.FAILED, problem)
        objective = objective_for(kernels, data)
        found = search(objective, data)
        if found is None:
            return Estimate(
                Status.FAILED,
                "The likelihood is zero, or beyond floating point, at every trial value of the parameters. "
                "Any fixed values and constants in the formula must suit the data's unit of time.",
            )
        return _concluded(objective, found, data)


def level_likelihood(names: tuple[str, ...]) -> str:
    return (
        f"Not identifiable from these data: the likelihood is level as {listed(names)} "
        f"change{'s' * (len(names) == 1)}. Fix {names[-1]}, or use a model with fewer parameters."
    )


def few_failures(failures: int, parameters: int) -> list[str]:
    """A warning, if one is due."""
    if failures >= _FAILURES_PER_PARAMETER * parameters:
        return []
    return [
        f"Only {counted(failures, 'failure')} for {counted(parameters, 'parameter')}: "
        "the estimates and their intervals are rough."
    ]


def _concluded(objective: Objective, found: Found, data: FailureData) -> Estimate:
    kernels = objective.kernels
    curve = Curve(kernels, found.shape)
    own = kernels.joined(objective.best_level(curve), found.shape)
    coordinates = rescaled(kernels, own, objective.records.unit)
    reached = Estimate(
        Status.CONVERGED, "The likelihood has its maximum here.", found.summit.point.value, coordinates
    )

    if (tangle := confounding(kernels)).tangled:
        message = tangle.message("m(t)")
        edge = Edge(objective, found)
        loose = {*tangle.tangled, *edge.limits, *edge.undetermined}
        unknown = tuple(name for name in kernels.names if name in loose or found.summit.kind == "rising")
        return replace(reached, status=Status.NOT_IDENTIFIABLE, message=message, undetermined=unknown)
    if not data.times.size and data.counts.size < len(kernels.names):
        message = (
            f"Not identifiable: {listed(kernels.names)} cannot all be found from the counts of only "
            f"{counted(data.counts.size, 'interval')}. Give more intervals, or fix "
            f"{listed(kernels.names[data.counts.size :])}."
        )
        return replace(reached, status=Status.NOT_IDENTIFIABLE, message=message, undetermined=kernels.names)
    may_be_rounding = objective.best_level(curve) > 700 or 0 in data.times[:1]
    if found.summit.kind == "maximum" and may_be_rounding and _is_spike(objective, found, data):
        # This far out on a spike, or on one at t = 0, a summit is the work of rounding.
        found = replace(found, summit=replace(found.summit, kind="rising"))
    if found.summit.kind != "maximum":
        return _without_maximum(objective, found, data, reached)

    times = objective.records.end * _VALID_AT
    is_suspect = np.isnan(curve.log_intensity(times, np.log(times))[VALUE]).any()
    if is_suspect and (fault := find_fault(kernels, kernels.values(coordinates), data.end * _VALID_AT)):
        message = f"The best fit is not a valid model. {fault[0]}. Narrow the domains of the parameters."
        return Estimate(Status.FAILED, message)
    return replace(reached, warnings=tuple(_warnings(objective, curve, coordinates)))


def _without_maximum(objective: Objective, found: Found, data: FailureData, reached: Estimate) -> Estimate:
    edge = Edge(objective, found)
    if found.summit.kind == "flat":
        names = edge.undetermined or objective.kernels.names
        message = level_likelihood(names)
        return replace(reached, status=Status.NOT_IDENTIFIABLE, message=message, undetermined=names)
    if found.summit.kind == "rising":
        if not _is_spike(objective, found, data):
            return Estimate(
                Status.FAILED,
                "The likelihood was still rising where floating point gave out, so no maximum was found. "
                "A form of the model with a scale parameter, or fewer parameters, may do better.",
            )
        kind = "unbounded_likelihood"
        undetermined = tuple(name for name in objective.kernels.names if name not in edge.limits)
    else:
        kind, undetermined = edge.kind(), edge.undetermined
    return replace(
        reached,
        status=Status.NO_FINITE_MLE,
        message=edge.message(kind),
        limits=edge.limits,
        undetermined=undetermined,
        edge=kind,
    )


def _is_spike(objective: Objective, found: Found, data: FailureData) -> bool:
    """Whether the intensity at some failure is thousands of times its average."""
    curve, records = Curve(objective.kernels, found.shape), objective.records
    average = curve.log_mean_value(records.end, np.log(records.end))[VALUE] - np.log(records.end)
    peaks = [curve.log_intensity(part.t, part.log_t)[VALUE].max() for part in records.times]
    few_times = 0 < np.unique(data.times).size <= len(objective.kernels.shape) and not data.counts.size
    return few_times or bool(max(peaks, default=-np.inf) - average > np.log(1e5))


def _problem_at_zero(kernels: Kernels) -> str | None:
    trials = np.outer([-1.1, -0.3, 0.4, 1.2], np.linspace(1, 1.5, len(kernels.shape)))
    limits = [Curve(kernels, shape).at_zero("intensity")[0] for shape in trials.tolist()]
    if np.isfinite(limits).all():
        return None
    effect = (
        "can be infinite, so the likelihood has no maximum"
        if np.inf in limits
        else "is zero, so the model cannot produce these data"
    )
    return (
        f"There is a failure at t = 0, where this model's failure intensity {effect}. "
        "Give that failure its true time, however small, or give the data as counts."
    )


def _warnings(objective: Objective, curve: Curve, coordinates: dict[str, float]) -> list[str]:
    kernels, data = objective.kernels, objective.records
    warnings = []
    if objective.log_trend(curve) > 0:
        warnings.append(
            "The fitted failure intensity is still above its average so far, "
            "so any reliability growth in this fit is extrapolated rather than seen."
        )
    warnings += few_failures(data.failures, len(kernels.names))
    for name, coordinate in coordinates.items():
        if abs(coordinate) > 700 and not kernels.domains[name].is_real:
            warnings.append(f"{name} is exp({coordinate:.6g}), which is beyond the range of floating point.")
    return warnings
