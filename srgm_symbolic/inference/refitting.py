"""Maximum likelihood for many samples at once: the replicates of a bootstrap, or the stops of a backtest.

Newton's method starts from one estimate for all samples in one vectorised pass. A sample that does not
reach a clear maximum that way gets the whole search.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from srgm_symbolic.codegen import jets
from srgm_symbolic.codegen.jets import ERROR, VALUE
from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.families.base import Family
from srgm_symbolic.families.likelihood import LogLikelihood
from srgm_symbolic.inference.estimate import Estimate, Status
from srgm_symbolic.inference.maximum_likelihood import AT_MAXIMUM, VALID_AT, maximise
from srgm_symbolic.inference.search import MANY_FAILURES, is_simple

_STEPS = 10
_LAST_STEP = 1e-4
# A maximum that curves less than this may be on a ridge that rises again further on.
_CLEAR = 0.02


def refit(
    family: Family, design: FailureData, coordinates: Mapping[str, float], samples: Sequence[FailureData]
) -> list[Estimate]:
    """An estimate for each sample, perhaps without its warnings. All were observed as `design` was."""
    found = clear_maxima(family, design, coordinates, samples)
    return [
        found.get(index) or (maximise(family, sample) if sample.failures else Estimate(Status.FAILED, ""))
        for index, sample in enumerate(samples)
    ]


def clear_maxima(
    family: Family, design: FailureData, coordinates: Mapping[str, float], samples: Sequence[FailureData]
) -> dict[int, Estimate]:
    """By their places in the list, the estimates of the samples that have one near these coordinates."""
    large = [index for index, sample in enumerate(samples) if sample.failures >= MANY_FAILURES]
    with np.errstate(all="ignore"):
        likelihood = family.likelihood(design)
        if not (large and is_simple(likelihood)):
            return {}
        return _newton(
            likelihood, samples, np.array(large), np.tile(likelihood.split(coordinates)[1], (len(large), 1))
        )


def _newton(
    likelihood: LogLikelihood, samples: Sequence[FailureData], indices: np.ndarray, shapes: Floats
) -> dict[int, Estimate]:
    """The estimates of those samples among `indices` that have a clear maximum near their row of `shapes`."""
    found, stack, highest = {}, None, np.full(indices.size, -np.inf)
    for _ in range(_STEPS):
        stack = stack or likelihood.stacked([samples[index] for index in indices])
        if stack is None:
            break
        jet = stack.profiled(list(shapes.T[:, :, None]))
        is_sound = np.isfinite(jet.sum(axis=0)) & (jet[ERROR] < 1e-8)
        curvatures, directions = np.linalg.eigh(-jets.hessian(np.where(is_sound, jet, 0.0)).T)
        slopes = (jets.gradient(jet).T[:, None, :] @ directions)[:, 0]
        moves = slopes / np.fmax(abs(curvatures), abs(slopes))
        shapes = shapes + (directions @ moves[:, :, None])[:, :, 0]
        values = jet[VALUE] + (moves * slopes).sum(axis=1) / 2
        is_done = is_sound & (abs(moves).max(axis=1) < _LAST_STEP)
        is_clear = is_done & (curvatures[:, 0] > _CLEAR) & (values > highest - 1e-6)
        if is_clear.any() and not likelihood.may_be_invalid(
            list(shapes[is_clear].T[:, :, None]), likelihood.data.end * VALID_AT
        ):
            log_scales = np.log(stack.failures) - stack.parts(list(shapes.T[:, :, None]), False)[1][VALUE]
            for row in np.flatnonzero(is_clear).tolist():
                coordinates = likelihood.coordinates(float(log_scales[row]), shapes[row].tolist())
                found[int(indices[row])] = Estimate(
                    Status.CONVERGED, AT_MAXIMUM, float(values[row]), coordinates
                )
        highest = np.fmax(highest, jet[VALUE])
        if not (goes_on := is_sound & ~is_done).all():
            indices, shapes, highest, stack = indices[goes_on], shapes[goes_on], highest[goes_on], None
        if not indices.size:
            break
    return found
