"""Maximum likelihood for a fault-by-fault model."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.estimation.chain.course import NO_FAULT
from srgm_symbolic.estimation.chain.objective import ChainObjective
from srgm_symbolic.estimation.chart import Chart
from srgm_symbolic.estimation.edges import MEANINGS, NUDGE, RUNS, opening
from srgm_symbolic.estimation.estimate import Estimate, Status
from srgm_symbolic.estimation.identifiability import Confounding, null_space
from srgm_symbolic.estimation.maximum import few_failures, level_likelihood
from srgm_symbolic.estimation.ridge import Summit, ascend, flat_directions
from srgm_symbolic.estimation.search import Found
from srgm_symbolic.numeric.chain import Chain
from srgm_symbolic.numeric.hazards import Hazards
from srgm_symbolic.numeric.jets import VALUE, Jet

_SURVEY_RECORDS = 400


def maximise(hazards: Hazards, data: FailureData) -> Estimate:
    if not data.times[-1]:
        return Estimate(Status.FAILED, "With every failure at t = 0, the likelihood has no maximum.")
    objective = ChainObjective(hazards, data)
    with np.errstate(all="ignore"):
        starts = _starts(hazards, data)
        summits = [found for start in starts if (found := _climbed(objective, start))]
        if not summits:
            return Estimate(
                Status.FAILED,
                f"The hazard is not positive for all {data.failures} failures at any trial value of the "
                "parameters. Any fixed values must leave room for that many.",
            )
        estimate = _concluded(objective, _polished(objective, max(summits, key=lambda found: found.merit)))
        if estimate.status in (Status.CONVERGED, Status.FAILED):
            return estimate
        tangle = min((_confounding(objective, start) for start in starts), key=lambda each: len(each.to_fix))
    if not tangle.tangled:
        return estimate
    unknown = tuple(name for name in hazards.names if name in {*tangle.tangled, *estimate.limits})
    return Estimate(
        Status.NOT_IDENTIFIABLE,
        tangle.message("hazard"),
        estimate.log_likelihood,
        estimate.coordinates,
        undetermined=unknown,
    )


def chart_at(
    objective: ChainObjective, names: tuple[str, ...], start: Floats, function: Callable[[list[float]], Jet]
) -> Chart:
    """A real parameter has no natural size, so its start lends it one."""
    is_real = np.array([objective.hazards.domains[name].is_real for name in names], dtype=bool)
    widths = is_real * np.clip(abs(start), 1 / objective.failures**2, 1.0)
    return Chart(function, widths.tolist(), objective.failures)


def _climbed(objective: ChainObjective, start: Floats) -> Found | None:
    chart = chart_at(objective, objective.hazards.shape, start, objective.profiled)
    if (point := chart(chart.position(start.tolist()))) is None:
        return None
    return Found(ascend(chart, point), chart)


def _polished(objective: ChainObjective, found: Found) -> Found:
    """Where the last fault is used up, the likelihood has a corner or cliff that defeats Newton's method."""
    n, chart = objective.failures, found.chart
    if found.summit.kind == "maximum" or n < len(objective.hazards.names):
        return found
    if not _chain(objective, chart, found.summit.point.z).faults < n + 1:
        return found
    from scipy.optimize import minimize

    best = minimize(
        lambda z: -each.value if (each := chart(z)) else np.inf,
        found.summit.point.z,
        method="Nelder-Mead",
        options={"xatol": 1e-11, "fatol": 1e-11},
    )
    corner = chart(best.x)
    if corner is None or not best.success or _chain(objective, chart, best.x).faults > n + NO_FAULT:
        return found
    return Found(Summit("maximum", corner), chart)


def _starts(hazards: Hazards, data: FailureData) -> list[Floats]:
    """The best of a spread of points: a parameter may be as large as a count or as small as a rate."""
    size = len(hazards.shape)
    if not size:
        return [np.empty(0)]
    log_count, log_rate = np.log(data.failures + 1), np.log(data.failures / data.end)
    centres = [0.0, log_count, log_count, -log_count]
    if hazards.multiplier is None:
        centres += [log_rate, log_rate, log_rate - log_count, -log_rate, -log_rate - log_count]
    random = np.random.default_rng(0)
    shape = (min(40 * len(centres) ** (size - 1), 1500), size)
    points = random.choice(centres, shape) + random.normal(0.3, 1.2, shape)
    for column, name in enumerate(hazards.shape):
        if hazards.domains[name].is_real:
            signed = np.exp(points[:, column]) * random.choice([-1, 1], len(points))
            points[:, column] = np.where(random.random(len(points)) < 0.7, signed, points[:, column])
    rough = ChainObjective(hazards, data, _SURVEY_RECORDS)
    heights = np.array([rough.profiled(point)[VALUE] for point in points])
    chosen: list[Floats] = []
    for point in points[np.argsort(-heights)[: np.isfinite(heights).sum()]]:
        if len(chosen) < 4 * size - 2 and all(abs(point - other).max() > 1 for other in chosen):
            chosen.append(point)
    return chosen


def _confounding(objective: ChainObjective, shape: Floats) -> Confounding:
    slopes = objective.log_slopes(shape.tolist(), np.linspace(0, max(objective.failures - 1, 1), 40))
    return null_space(objective.hazards, np.nan_to_num(slopes, posinf=0, neginf=0))


def _chain(objective: ChainObjective, chart: Chart, z: Floats) -> Chain:
    return Chain(objective.hazards, objective.best_point(chart.coordinates(z)))


def _concluded(objective: ChainObjective, found: Found) -> Estimate:
    hazards, summit, n = objective.hazards, found.summit, objective.failures
    coordinates = objective.best_point(found.shape)
    chain = Chain(hazards, coordinates)
    reached = Estimate(
        Status.CONVERGED, "The likelihood has its maximum here.", summit.point.value, coordinates
    )
    first, last = hazards.at(coordinates, np.array([0.0, n - 1]))
    has_grown = last < first * (1 - 1e-3)

    def drift(direction: Floats) -> dict[str, float]:
        there = objective.best_point(found.chart.coordinates(summit.point.z + NUDGE * direction))
        rates = {name: (there[name] - value) / NUDGE for name, value in coordinates.items()}
        return {name: rate for name, rate in rates.items() if abs(rate) > RUNS}

    if summit.kind == "maximum":
        warnings = few_failures(n, len(hazards.names))
        if chain.faults < n + NO_FAULT:
            warnings.append(
                "This fit puts the number of faults at the number already found. The model is known to "
                "do so too readily, so do not conclude that none is left."
            )
        elif last > first:
            warnings.append("The fitted hazard is higher now than at the start, so it shows no growth.")
        return replace(reached, warnings=tuple(warnings))
    loose = {name for direction in flat_directions(summit.point) for name in drift(direction)}
    if summit.kind == "flat" or (summit.kind == "rising" and n < len(hazards.names)):
        names = tuple(name for name in hazards.names if name in loose) or hazards.names
        return replace(
            reached, status=Status.NOT_IDENTIFIABLE, message=level_likelihood(names), undetermined=names
        )
    if summit.kind != "edge" or summit.heading is None:
        return Estimate(
            Status.FAILED,
            "The likelihood was still rising where floating point gave out, so no maximum was found. "
            "The model needs more failures, at distinct times, or fewer parameters.",
        )
    heading = summit.heading / abs(summit.heading).max()
    limits = {
        name: hazards.domains[name].upper if rate > 0 else hazards.domains[name].lower
        for name, rate in drift(heading).items()
    }
    further = _chain(objective, found.chart, summit.point.z + NUDGE * heading).faults
    loses_total = math.isfinite(chain.faults) and further > chain.faults * (1 + RUNS * NUDGE)
    edge = "no_growth" if not has_grown else "no_total" if loses_total else "simpler_model"
    return replace(
        reached,
        status=Status.NO_FINITE_MLE,
        message=f"{opening(limits)} {MEANINGS[edge].format(total='')}",
        limits=limits,
        undetermined=tuple(name for name in hazards.names if name in loose - set(limits)),
        edge=edge,
    )
