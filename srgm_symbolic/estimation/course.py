"""What comparisons and forecasts ask of a model at given parameters, whichever its family."""

from typing import Protocol

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats


class Future(Protocol):
    """The failures after the end of observation, given those seen. `ahead` holds times since that end."""

    @property
    def remaining(self) -> float:
        """The expected number of failures still to come, which may be infinite."""

    def expected(self, ahead: Floats) -> Floats:
        """The expected number of failures by then."""

    def at_least(self, count: int, ahead: Floats) -> Floats:
        """The chance of `count` or more failures by then. A time may be infinite."""

    def intensity(self, ahead: Floats) -> Floats:
        """The expected failure intensity then."""

    def reliability(self, mission: float, ahead: Floats) -> Floats:
        """The chance of no failure in a mission that starts then."""


class Course(Protocol):
    """Times are arrays, in the data's own unit."""

    def mean_value(self, t: Floats) -> Floats:
        """The number of failures expected by each time, before any has been seen."""

    def intensity(self, data: FailureData, t: Floats) -> Floats:
        """The failure intensity at each time, given the failures before it."""

    def compensator(self, data: FailureData, t: Floats) -> Floats:
        """The integral of `intensity`. On this clock the failures are a Poisson process of rate 1."""

    def log_likelihood(self, data: FailureData) -> float: ...

    def simulate(self, design: FailureData, random: np.random.Generator) -> FailureData:
        """Data observed as `design` was."""

    def future(self, data: FailureData) -> Future: ...
