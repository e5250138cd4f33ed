"""The parts that take a fitted model at its word: its curve is right, and the counts are Poisson."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from srgm_symbolic.analyses.combined.record import AHEAD, Record
from srgm_symbolic.catalogue import DECLARATIONS
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.errors import InputError
from srgm_symbolic.modelling import Model

if TYPE_CHECKING:
    from srgm_symbolic.analyses.fit.fits import Fit

_CATALOGUE = {declaration.name for declaration in DECLARATIONS}


class FittedCurve(NamedTuple):
    """`intensity`, and the standard error of its log, are given at each of AHEAD."""

    name: str
    log_evidence: float
    intensity: Floats
    standard_error: Floats


def fitted_curves(data: FailureData, record: Record, fits: Iterable["Fit"]) -> list[FittedCurve]:
    """One for each fit that has a curve, whether or not its estimates are finite."""
    curves = []
    for fit in sorted(fits, key=lambda each: each.model.name):
        # A curve with a parameter for nearly every count passes through them all, and has not been tested.
        is_untested = np.trim_zeros(record.counts, "f").size < len(fit.model.parameters) + 2
        if fit.aic is None or is_untested or depends_on_unit(fit.model):
            continue
        try:
            with np.errstate(all="ignore"):
                expected = np.diff(fit.process.compensator(data, record.edges[1:] * data.end), prepend=0.0)
                intensity = fit.process.future(data).intensity(AHEAD * data.end) * data.end
        except InputError:  # The model cannot look ahead from these data alone.
            continue
        if np.isfinite(expected).all() and (intensity[AHEAD <= 1] >= 0).all():
            curves.append(judged(fit.model.name, len(fit.model.parameters), record, expected, intensity))
    return curves


def judged(name: str, parameters: int, record: Record, expected: Floats, intensity: Floats) -> FittedCurve:
    """A curve with the evidence for it, by BIC, and its error. `expected` has a value for each period."""
    expected = np.maximum(expected, 1e-300)
    log_likelihood = np.sum(xlogy(record.counts, expected) - expected - gammaln(record.counts + 1))
    # Whatever the parameters are, their error shows mainly as one in the level and the slope of the log
    # intensity. Those have the information of a Poisson regression, and a prior variance of 1.
    middles = (record.edges[:-1] + record.edges[1:]) / 2
    past = np.vander(middles - 0.5, 2)
    covariance = np.linalg.inv(np.eye(2) + past.T * expected @ past)
    future = np.vander(0.5 + np.log1p(AHEAD), 2)
    # A formula may overflow far ahead. It keeps the last intensity that it could give.
    last_known = np.maximum.accumulate(np.where(intensity >= 0, np.arange(AHEAD.size), 0))
    return FittedCurve(
        name,
        log_evidence=log_likelihood - parameters * np.log(record.size) / 2,
        intensity=intensity[last_known],
        standard_error=np.sqrt(np.sum(future @ covariance * future, axis=1)),
    )


def depends_on_unit(model: Model) -> bool:
    """Whether it is a catalogue model with no scale parameter. A user's formula is meant for their unit."""
    family = model.family
    return family.has_poisson_counts and family.parameters.units is None and model.name in _CATALOGUE
