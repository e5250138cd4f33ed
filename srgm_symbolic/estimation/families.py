"""The one place that tells the two families of models apart for estimation."""

from collections.abc import Mapping

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.estimation.course import Course
from srgm_symbolic.estimation.estimate import Estimate
from srgm_symbolic.estimation.maximum import maximise
from srgm_symbolic.estimation.poisson_course import PoissonCourse
from srgm_symbolic.modelling import Model


def estimate(model: Model, data: FailureData) -> Estimate:
    """Maximum likelihood."""
    return maximise(model._kernels, data)


def course(model: Model, coordinates: Mapping[str, float]) -> Course:
    """The model at the link coordinates of its free parameters, such as those of an Estimate."""
    return PoissonCourse(model._kernels, coordinates)
