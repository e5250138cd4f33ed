"""The part that assumes no model: the rate wanders about the slow decline of a typical project.

Its log is a random walk with Student t steps, and the counts are negative binomial. A filter on a grid of
levels follows it through the record, once for each volatility and dispersion, and scores each by how well it
predicted every period from the periods before.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, log_softmax, softmax

from srgm_symbolic.analyses.combined.constants import Constants
from srgm_symbolic.analyses.combined.record import AHEAD, Record
from srgm_symbolic.data.failure_data import Floats

# Of every Student t distribution here. The tails allow for sudden changes, such as a new test phase.
DEGREES_OF_FREEDOM = 4
# Standard deviations of the change in the log of the rate over the length of the record.
VOLATILITIES = np.array([0.375, 0.75, 1.5, 3.0])
# A negative binomial count with this excess variance is Poisson to all the digits that matter.
LEAST_EXCESS = 1e-7
_SPACING = 0.1


class RecentRate(NamedTuple):
    """`intensity` is the typical curve at each of AHEAD, and a level is the log of a factor on it.

    The other arrays have a row for each pair of volatility and dispersion. `log_weight` is the log of its
    prior times its likelihood, and `below` the chance that the level is now below each of `levels`.
    """

    intensity: Floats
    levels: Floats
    volatility: Floats
    dispersion: Floats
    log_weight: Floats
    below: Floats


def follow(record: Record, constants: Constants) -> RecentRate:
    # The typical intensity is proportional to 1/(t + c)^2.
    c = 2 / constants.decline - 1
    scale = record.size * c * (1 + c)
    expected = scale * np.diff(record.edges) / ((record.edges[:-1] + c) * (record.edges[1:] + c))
    # From far less than one failure in the whole record, to all of them in the last period.
    levels = np.arange(-np.log(record.size) - 5, 5, _SPACING)
    # A dispersion is about the size of a batch of failures, which cannot exceed their total.
    dispersions = 2.0 ** np.arange(int(np.log2(max(record.size, 8))))
    excess = np.maximum(dispersions - 1, LEAST_EXCESS)[:, None]

    # The axes are volatility, dispersion and level.
    belief = np.tile(softmax(_log_student(levels)), (VOLATILITIES.size, dispersions.size, 1))
    log_weight = log_softmax(-constants.calm * np.log(VOLATILITIES))[:, None] - np.log(dispersions.size)
    middles = (record.edges[:-1] + record.edges[1:]) / 2
    for count, mean, wait in zip(record.counts, expected, np.diff(middles, append=1.0), strict=True):
        log_chance = _log_negative_binomial(count, mean * np.exp(levels), excess)
        highest = log_chance.max(axis=1)
        belief = belief * np.exp(log_chance - highest[:, None])
        chance = belief.sum(axis=2)
        log_weight = log_weight + highest + np.log(chance)
        belief = belief / chance[..., None] @ _steps(levels.size, round(wait, 12))

    below = np.cumsum(belief.reshape(-1, levels.size), axis=1)
    return RecentRate(
        intensity=scale / (1 + AHEAD + c) ** 2,
        levels=np.append(levels[0] - _SPACING / 2, levels + _SPACING / 2),
        volatility=np.repeat(VOLATILITIES, dispersions.size),
        dispersion=np.tile(dispersions, VOLATILITIES.size),
        log_weight=log_weight.ravel(),
        below=np.pad(below, ((0, 0), (1, 0))),
    )


@lru_cache(maxsize=4)
def _steps(levels: int, wait: float) -> Floats:
    """For each volatility, the chances of moving from each level to each other in this time."""
    scales = VOLATILITIES * np.sqrt(max(wait, 1e-9) * (1 - 2 / DEGREES_OF_FREEDOM))
    gaps = np.arange(levels)
    chances = np.exp(_log_student(_SPACING * gaps / scales[:, None])).take(abs(gaps - gaps[:, None]), axis=1)
    return chances / chances.sum(axis=2, keepdims=True)


def _log_student(x: Floats) -> Floats:
    """The density, up to a constant."""
    return -(DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(x**2 / DEGREES_OF_FREEDOM)


def _log_negative_binomial(count: float, mean: Floats, excess: Floats) -> Floats:
    """The chance of a count whose variance is mean * (1 + excess)."""
    size = mean / excess
    ways = -betaln(size, count) - np.log(count) if count else 0.0
    return ways - size * np.log1p(excess) - count * np.log1p(1 / excess)
