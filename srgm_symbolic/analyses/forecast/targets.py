"""The further testing after which a target for the failure intensity or the reliability holds for good."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from srgm_symbolic.analyses.forecast.question import HORIZON
from srgm_symbolic.data.failure_data import Floats
from srgm_symbolic.inference.asymptotic import Interval
from srgm_symbolic.inference.region import LikelihoodRegion, StandardAmount

# Times ahead, as multiples of the observation. They are closest where a hump in the intensity would be.
_AHEAD = np.unique(
    np.concatenate([[0.0], np.geomspace(1e-12, HORIZON, 91), np.geomspace(1e-3, 1e2, 400)]).round(15)
)
_ROUNDS = 12


class Outlook(Protocol):
    """The part of a ConditionalProcess that a goal needs."""

    def expected(self, ahead: Floats) -> Floats: ...

    def intensity(self, ahead: Floats) -> Floats: ...

    def reliability(self, mission: float, ahead: Floats) -> Floats: ...


@dataclass(frozen=True)
class Goal:
    """`quantity` is "intensity", to be at most `value`, or "reliability" over `mission`, to be at least."""

    quantity: str
    value: float
    mission: float
    end: float
    # A goal that needs more testing than this counts as never met.
    horizon: float = math.inf

    def excess(self, future: Outlook, ahead: Floats) -> Floats:
        """The risk at each time over the risk allowed. The goal is met at 1 or less."""
        if self.quantity == "intensity":
            excess = future.intensity(ahead) / self.value
        else:
            excess = abs(np.log(future.reliability(self.mission, ahead)) / math.log(self.value))
        # A hazard that rises fast enough brings endless failures in a finite time, and has no value after.
        if (is_nil := excess == 0).any():
            excess[is_nil] = np.where(future.expected(ahead[is_nil]) == np.inf, np.inf, 0.0)
        return excess


@dataclass(frozen=True)
class Target:
    """`further_testing` is the time from now after which the target holds for good, or infinite.

    A target that is met now may be lost, after `lost_after`, since a failure intensity can rise. The
    combined forecast also gives `cautious_testing`, after which the target holds with probability 0.9.
    """

    quantity: str
    value: float
    is_met_now: bool
    lost_after: float | None
    further_testing: float
    confidence_interval: Interval
    further_failures: float
    cautious_testing: float | None = None


def target_for(goal: Goal, future: Outlook, interval: Interval) -> Target:
    is_missed = _missed(goal.excess(future, goal.end * _AHEAD))
    is_lost = not is_missed[0] and is_missed.any()
    further = _last_crossing(goal, future, is_missed)
    return Target(
        goal.quantity,
        goal.value,
        not is_missed[0],
        _crossing(goal, future, int(np.argmax(is_missed)) - 1) if is_lost else None,
        further,
        interval,
        float(future.expected(np.array([further]))[0]) if further < math.inf else math.nan,
    )


def profile_interval(goal: Goal, region: LikelihoodRegion, critical: float) -> Interval:
    """Of the testing that the goal needs."""
    ahead, further = goal.end * _AHEAD, testing_needed(goal, region.estimate)
    # If the goal is safe at the estimate, other parameters are likeliest to miss it at its worst moment.
    crucial = further or float(ahead[np.argmax(np.nan_to_num(goal.excess(region.estimate, ahead)))])
    return Interval(*(_bound(goal, region, side * critical, further, crucial) for side in (-1, 1)))


def testing_needed(goal: Goal, future: Outlook) -> float:
    return _last_crossing(goal, future, _missed(goal.excess(future, goal.end * _AHEAD)))


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """A root that a grid has bracketed. Rounding may move it just outside, where the nearer end serves."""
    try:
        return float(scipy.optimize.brentq(function, low, high, xtol=1e-12 * high, disp=False))
    except ValueError:
        return low if abs(function(low)) < abs(function(high)) else high


def _bound(goal: Goal, region: LikelihoodRegion, critical: float, time: float, crucial: float) -> float:
    """An end of the interval. Find the parameters that are best (or worst) at a time, then the time that they
    need, and repeat until it settles.
    """
    further = max if critical > 0 else min
    for _ in range(_ROUNDS):
        if time == further(0.0, math.inf):
            return time
        at = min(crucial, HORIZON * goal.end)
        is_rate = goal.quantity == "intensity"
        amount = (
            StandardAmount("intensity", ahead=at) if is_rate else StandardAmount("risk", goal.mission, at)
        )
        future = region.extreme(amount, critical)
        before, time = time, further(time, testing_needed(goal, future))
        if math.isclose(time, before, rel_tol=1e-4):
            return time
        crucial = time
    return time if math.isclose(time, before, rel_tol=1e-2) else further(0.0, math.inf)


def _missed(excess: Floats) -> np.ndarray:
    """Where floating point gives out, things are taken to stay as they last were."""
    last_known = np.maximum.accumulate(np.where(np.isnan(excess), 0, np.arange(excess.size)))
    return ~(excess[last_known] <= 1)


def _last_crossing(goal: Goal, future: Outlook, is_missed: np.ndarray) -> float:
    if is_missed[-1] or not is_missed.any():
        return math.inf if is_missed[-1] else 0.0
    time = _crossing(goal, future, int(np.flatnonzero(is_missed)[-1]))
    return time if time <= goal.horizon else math.inf


def _crossing(goal: Goal, future: Outlook, cell: int) -> float:
    return root_between(
        lambda ahead: min(goal.excess(future, np.array([ahead]))[0], 1e9) - 1,
        *(goal.end * _AHEAD[cell : cell + 2]),
    )
