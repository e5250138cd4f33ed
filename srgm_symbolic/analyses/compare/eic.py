"""EIC, the bootstrap information criterion.

AIC takes a maximised log-likelihood to be too high by the number of parameters, which holds only in large
samples and at an interior maximum. EIC measures that excess on data simulated from the fit.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from srgm_symbolic.analyses.compare.goodness import UntestableError
from srgm_symbolic.analyses.compare.measures import has_curve
from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.inference.bootstrap import Refitting, replicated
from srgm_symbolic.inference.estimate import Estimate
from srgm_symbolic.modelling import Model

EIC_REPLICATES = 100


@dataclass(frozen=True)
class Eic:
    """The bootstrap information criterion of a fit. Made by `Fit.eic`.

    Attributes
    ----------
    value
        -2 log-likelihood + 2 `bias`. It is infinite if some refit holds the real data impossible.
    bias
        How much the maximised log-likelihood flatters the model. AIC takes the number of parameters for it.
    error
        Half the width of the 95% Monte Carlo interval of `value`.
    replicates, seed
        The samples that could be fitted, and the seed that repeats them.

    Examples
    --------
    >>> fit = srgm.fit("goel-okumoto", srgm.read_data("ntds"))
    >>> fit.eic(10).value > -2 * fit.log_likelihood
    True
    """

    value: float
    bias: float
    error: float
    replicates: int
    seed: int


def eic(
    model: Model,
    data: FailureData,
    estimate: Estimate,
    replicates: int,
    seed: int | None,
    jobs: int,
    progress: Callable[[int], Any] | None,
) -> Eic:
    if estimate.log_likelihood is None or not has_curve(estimate):
        raise UntestableError(f"There is no curve of {model.name!r} to simulate from. {estimate.message}")
    excess = partial(_excess, model, data, estimate.coordinates, estimate.log_likelihood)
    task = Refitting(model, data, estimate.coordinates, excess)
    rows, seed = replicated(task, replicates, seed, jobs, progress)
    excesses = np.ravel(rows)[~np.isnan(np.ravel(rows))]
    if excesses.size < max(replicates / 2, 2):
        raise UntestableError(f"{model.name!r} has no EIC: most samples drawn from it are too small to fit.")
    with np.errstate(all="ignore"):
        bias, deviation = float(excesses.mean()), float(excesses.std(ddof=1))
    error = 2 * float(scipy.special.stdtrit(excesses.size - 1, 0.975)) * deviation / math.sqrt(excesses.size)
    return Eic(2 * bias - 2 * estimate.log_likelihood, bias, error, excesses.size, seed)


def _excess(
    model: Model,
    data: FailureData,
    coordinates: Mapping[str, float],
    log_likelihood: float,
    sample: FailureData,
    refit: Estimate,
) -> list[float]:
    """What a refit gains on its own sample, plus what it loses on the real data. NaN if there is no refit."""
    if refit.log_likelihood is None or not has_curve(refit):
        return [math.nan]
    with np.errstate(all="ignore"):
        gain = refit.log_likelihood - model.family.process(coordinates).log_likelihood(sample)
        loss = log_likelihood - model.family.process(refit.coordinates).log_likelihood(data)
    return [gain + loss]
