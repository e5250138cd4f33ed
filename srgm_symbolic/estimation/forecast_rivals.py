"""The forecasts of the other models that fit about as well."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from srgm_symbolic.estimation.course import Future
from srgm_symbolic.estimation.estimate import Estimate, Status
from srgm_symbolic.estimation.forecast_targets import Goal, testing_needed

# A model this far behind in AIC has a seventh of the best one's support.
PLAUSIBLE = 4.0


@dataclass(frozen=True)
class Rival:
    """One model's point forecasts. A count that it cannot give is NaN, and such a target is left out.

    With no finite estimate (`edge`), they are those of the curve that its fits tend to.
    """

    model: str
    edge: str | None
    aic_behind: float
    weight: float
    is_plausible: bool
    remaining_faults: float
    failures_in_period: float
    intensity: float
    reliability: float
    further_testing: Mapping[str, float]


def can_compete(estimate: Estimate) -> bool:
    return estimate.status == Status.CONVERGED or estimate.edge in ("no_growth", "no_total", "simpler_model")


def rival(
    name: str,
    edge: str | None,
    future: Future,
    standing: tuple[float, float],
    lengths: tuple[float, float],
    goals: Sequence[Goal],
) -> Rival:
    """`standing` is the AIC behind the best and the Akaike weight; `lengths` are the period and mission."""
    (behind, weight), (period, mission), now = standing, lengths, np.zeros(1)
    # On the way to these limits, the far future depends on where the search happened to stop.
    is_short_sighted = edge in ("no_growth", "no_total")
    further = {}
    for goal in goals:
        if not is_short_sighted:
            further[goal.quantity] = testing_needed(goal, future)
        elif edge == "no_growth" and goal.excess(future, now)[0] > 1:
            further[goal.quantity] = math.inf
    return Rival(
        name,
        edge,
        behind,
        weight,
        behind <= PLAUSIBLE,
        math.nan if is_short_sighted else future.remaining,
        float(future.expected(np.array([period]))[0]),
        float(future.intensity(now)[0]),
        float(future.reliability(mission, now)[0]),
        further,
    )
