"""Maxima at corners of the likelihood and at constraints, where derivatives do not show the way."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from srgm_symbolic.data.failure_data import Floats
from srgm_symbolic.families.likelihood import LogLikelihood
from srgm_symbolic.inference.newton import Objective, Point, climb, differenced
from srgm_symbolic.inference.ridge import LocalOptimum, ascend

_AT_CORNER = 1e-5


def along_constraint(
    objective: Objective,
    optimum: LocalOptimum,
    likelihood: LogLikelihood,
    shape: Callable[[Floats], list[float]],
) -> LocalOptimum:
    """An ascent sticks where it meets a constraint. This goes on along it, by a logarithmic barrier."""
    parameters = likelihood.parameters
    if optimum.kind == "maximum" or not parameters.constraints:
        return optimum

    def slack(z: Floats) -> float:
        return float(parameters.slack(parameters.values(likelihood.coordinates(0.0, shape(z)))))

    def with_barrier(weight: float, z: Floats) -> Point | None:
        point, margin = objective(z), differenced(slack, z, slack(z), 1e-4 * np.eye(z.size))
        if point is None or margin is None or not margin.value > 0:
            return None
        slope = margin.gradient / margin.value
        hessian = point.hessian + weight * (margin.hessian / margin.value - np.outer(slope, slope))
        value = point.value + weight * math.log(margin.value)
        return Point(z, value, point.error, point.gradient + weight * slope, hessian)

    z = optimum.point.z
    for weight in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        barred, before = partial(with_barrier, weight), slack(z)
        if (start := barred(z)) is None:
            return optimum
        point = climb(barred, start, 60, lambda each, small=weight / 1e4: each.moves(1.0)[1] < small)  # type: ignore[misc]
        z = point.z
    found = ascend(barred, point)
    if (top := objective(found.point.z)) is None or top.value < optimum.point.value - 1e-4:
        return optimum
    # Only where the constraint binds does the margin shrink with the barrier's weight.
    kind = "constrained" if found.kind == "maximum" and slack(top.z) < before / 2 else found.kind
    return LocalOptimum(kind, replace(found.point, value=top.value), found.heading)


def into_corner(
    objective: Objective, optimum: LocalOptimum, distance: Callable[[Floats], float]
) -> LocalOptimum:
    """If an ascent stopped near a corner, the maximum on that corner. `distance` is 0 there."""
    if optimum.kind == "maximum" or not distance(optimum.point.z) < 1:
        return optimum
    if crease := along_crease(objective, optimum.point, distance):
        return LocalOptimum("maximum", crease)
    from scipy.optimize import minimize

    best = minimize(
        lambda z: -point.value if (point := objective(z)) else np.inf,
        optimum.point.z,
        method="Nelder-Mead",
        options={"xatol": 1e-11, "fatol": 1e-11},
    )
    corner = objective(best.x) if best.success and distance(best.x) <= _AT_CORNER else None
    return optimum if corner is None else LocalOptimum("maximum", corner)


def along_crease(objective: Objective, point: Point, distance: Callable[[Floats], float]) -> Point | None:
    """Newton's method for the lesser of two smooth functions, one for each sign of `distance`."""
    sides = {distance(point.z) > 0: point}
    for attempt in range(16):
        # The first steps are short, so that both models are taken close to the crease.
        move = _crease_move(point.z, [*sides.values()], min(0.005 * 2**attempt, 1.0))
        if abs(move).max() < 1e-9:
            return point if abs(distance(point.z)) <= _AT_CORNER else None
        trials = (objective(point.z + move / 4**shrink) for shrink in range(4))
        if (trial := next(filter(None, trials), None)) is None:
            break
        sides[distance(trial.z) > 0] = point = trial
    return None


def _crease_move(z: Floats, points: list[Point], radius: float) -> Floats:
    """To the top of a weighted mean of two quadratic models, with the weight that makes them equal there."""
    first, second, low, high = points[0], points[-1], 0.0, 1.0
    slopes = [each.gradient + each.hessian @ (z - each.z) for each in (first, second)]
    for _ in range(36 if len(points) > 1 else 1):
        weight = (low + high) / 2
        hessian = weight * first.hessian + (1 - weight) * second.hessian
        mean = Point(z, 0.0, 0.0, weight * slopes[0] + (1 - weight) * slopes[1], hessian)
        move = mean.shift(mean.moves(radius)[0])
        low, high = (low, weight) if first.near(z + move) > second.near(z + move) else (weight, high)
    return move
