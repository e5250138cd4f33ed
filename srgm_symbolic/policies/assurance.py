"""Assured release (Park and Kim 1998).

Find the number of corrections that gives the required reliability, and then the time by which so many have
been made with the required confidence.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import scipy

from srgm_symbolic.policies.requirement import Requirement


@dataclass(frozen=True)
class OlderRule:
    """Release when the mean reliability is enough. `probability` is the chance that it then really is."""

    failures: float | None
    release_time: float | None
    probability: float | None


@dataclass(frozen=True)
class Assured:
    """`faults_to_correct` is None if no number is enough for good, and `release_time` if no time is.

    `is_met_at_start` can be true although corrections are needed: a hazard may rise before it falls.
    """

    faults_to_correct: int | None
    release_time: float | None
    highest_confidence: float
    is_met_at_start: bool
    older: OlderRule
    warnings: tuple[str, ...]


class Corrections(Protocol):
    """The corrections of a model at given parameters, from the time `start` on."""

    start: float
    first_hazard: float

    @property
    def warnings(self) -> tuple[str, ...]: ...

    def needed(self, highest_hazard: float) -> int | None:
        """The least number of corrections from which on the hazard is never higher."""

    def chance(self, count: int, ahead: float) -> float:
        """Of `count` or more corrections in all, after so much more testing."""

    def by_mean_reliability(self, requirement: Requirement) -> tuple[float | None, float | None]:
        """The failures by the time from which the mean reliability is enough, and that time."""


def assured(corrections: Corrections, requirement: Requirement) -> Assured:
    start = corrections.start
    needed = corrections.needed(requirement.highest_hazard)
    failures, older_time = corrections.by_mean_reliability(requirement)
    time, highest, delivered = None, 0.0, None
    if needed is not None:
        delivered = None if older_time is None else corrections.chance(needed, older_time - start)
        highest = corrections.chance(needed, math.inf)
        if highest > requirement.confidence:
            wait = _wait(lambda ahead: corrections.chance(needed, ahead) - requirement.confidence)
            time = None if wait is None else start + wait
    return Assured(
        needed,
        time,
        highest,
        corrections.first_hazard <= requirement.highest_hazard,
        OlderRule(failures, older_time, delivered),
        corrections.warnings,
    )


def _wait(margin: Callable[[float], float]) -> float | None:
    """When a rising margin reaches 0; None if that is beyond floats."""
    if margin(0.0) >= 0:
        return 0.0
    side = 1.0 if margin(1.0) < 0 else -1.0
    near, far = 0.0, 3 * side
    while (margin(math.exp(far)) < 0) == (side > 0):
        if abs(far) >= 690:
            return None if side > 0 else 0.0
        near, far = far, side * min(2 * abs(far), 690)
    return math.exp(
        scipy.optimize.brentq(lambda log: margin(math.exp(log)), near, far, xtol=1e-13, maxiter=200)
    )
