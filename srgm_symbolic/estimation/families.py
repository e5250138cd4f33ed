"""The one place that tells the two families of models apart for estimation."""

from collections.abc import Mapping

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.estimation import maximum, profile
from srgm_symbolic.estimation.chain import maximum as chain_maximum
from srgm_symbolic.estimation.chain.course import ChainCourse
from srgm_symbolic.estimation.chain.uncertainty import ChainUncertainty
from srgm_symbolic.estimation.course import Course
from srgm_symbolic.estimation.estimate import Estimate, Status
from srgm_symbolic.estimation.identifiability import confounding
from srgm_symbolic.estimation.poisson_course import PoissonCourse
from srgm_symbolic.estimation.uncertainty import Interval, Uncertainty
from srgm_symbolic.modelling import Model
from srgm_symbolic.numeric.chain import Chain
from srgm_symbolic.symbolic.declaration import FAULT_BY_FAULT
from srgm_symbolic.wording import listed

Around = Uncertainty | ChainUncertainty


def obstacle(model: Model, data: FailureData) -> str | None:
    """Why a model cannot be fitted as it stands, if it cannot: the words that follow "because"."""
    if model.kind != FAULT_BY_FAULT:
        tangle = confounding(model._kernels)
        if not tangle.tangled:
            return None
        return (
            f"{listed(tangle.tangled)} cannot be told apart unless {listed(tangle.to_fix)} is fixed (--set)"
        )
    if data.kind != "times":
        return "a fault-by-fault model needs the time of every failure"
    if model.debugging.fix_probability != 1:
        return "a fault-by-fault model is fitted only with a fix probability of 1 (--set)"
    return None


def as_fitted(model: Model) -> Model:
    """A fault-by-fault model whose fix probability is a free parameter, with that held at 1."""
    if model.kind == FAULT_BY_FAULT and (name := model._declaration.fix_probability) in model.parameters:
        return model.fix(**{str(name): 1.0})
    return model


def estimate(model: Model, data: FailureData) -> Estimate:
    """Maximum likelihood."""
    if model.kind != FAULT_BY_FAULT:
        return maximum.maximise(model._kernels, data)
    maximum.require_failures(data)
    if (reason := obstacle(model, data)) is not None:
        return Estimate(Status.FAILED, f"Not fitted, because {reason}.")
    return chain_maximum.maximise(model._hazards, data)


def course(model: Model, coordinates: Mapping[str, float]) -> Course:
    """The model at the link coordinates of its free parameters, such as those of an Estimate."""
    if model.kind == FAULT_BY_FAULT:
        return ChainCourse(Chain(model._hazards, coordinates))
    return PoissonCourse(model._kernels, coordinates)


def around(model: Model, data: FailureData, coordinates: Mapping[str, float]) -> Around:
    """The likelihood near its maximum."""
    if model.kind == FAULT_BY_FAULT:
        return ChainUncertainty(model._hazards, data, coordinates)
    return Uncertainty(model._kernels, data, coordinates)


def parameter_profile(near: Around, name: str, level: float) -> Interval:
    if isinstance(near, ChainUncertainty):
        return near.profile(name, level)
    return profile.parameter_interval(near, name, level)


def remaining_faults_profile(near: Around, level: float) -> Interval | None:
    if isinstance(near, ChainUncertainty):
        return near.remaining_faults_profile(level)
    return profile.remaining_faults_interval(near, level)
