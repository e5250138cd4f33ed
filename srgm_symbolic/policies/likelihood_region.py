"""The parameter values that a likelihood-ratio test does not reject, and a search for extremes among them.

The least and the greatest value of a quantity over this region are the ends of its profile-likelihood interval.
The search needs no derivative, so the quantity may jump. Callers silence numpy's floating-point warnings.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import lambertw

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.uncertainty import Uncertainty, normal_quantile
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import ERROR, VALUE
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.runtime import Values
from srgm_symbolic.policies.failure_curve import FailureCurve

# From many processes at once to a column of their scores, which must not fall as the multiplier rises.
Score = Callable[[FailureCurve], Values]

_RECORDS = 1000
_PARENTS, _CHILDREN = 10, 80
_SPREADS = 6


class Region:
    """A growing cloud of shapes in the region. For each, the multiplier's range has a closed form."""

    def __init__(
        self, kernels: Kernels, data: FailureData, coordinates: Mapping[str, float], level: float
    ) -> None:
        around = Uncertainty(kernels, data, coordinates)
        self._kernels, self._unit = kernels, around.unit
        self._allowance = normal_quantile(level) ** 2 / 2
        self._objective = Objective(kernels, around.objective.records.sketch(data, _RECORDS))
        self._random = np.random.default_rng(0)
        self._centre = np.array(around.shape)
        self._top = self._objective.profiled(around.shape)
        self._shapes, self._levels = np.empty((0, self._centre.size)), np.empty((0, 2))
        self._admit(self._centre[None])
        if self._centre.size:
            self._spread(-jets.hessian(around.objective.profiled(around.shape)))

    def extreme(self, score: Score, side: int, generations: int = 0) -> FailureCurve:
        """The process with the highest score (side 1) or the lowest (-1), after breeding from the best."""
        scores = self._scores(score, side, 0)
        for _ in range(generations if self._centre.size else 0):
            self._breed(scores)
            scores = np.append(scores, self._scores(score, side, scores.size))
        best = int(np.argmax(scores))
        level = self._levels[best, int(side > 0)]
        return FailureCurve(self._kernels, level, self._shapes[best].tolist(), self._unit)

    def _scores(self, score: Score, side: int, first: int) -> Values:
        shapes, levels = self._shapes[first:], self._levels[first:, int(side > 0), None]
        if not len(shapes):
            return np.empty(0)
        scores = side * score(FailureCurve(self._kernels, levels, _columns(shapes), self._unit)).ravel()
        return np.where(np.isnan(scores), -np.inf, scores)

    def _spread(self, information: Values) -> None:
        """From the ellipse that the curvature suggests, outwards along any ridge."""
        curvatures, axes = np.linalg.eigh(information)
        widths = np.sqrt(2 * self._allowance / np.maximum(abs(curvatures), 0.01))
        steps = self._random.normal(size=(4 * _CHILDREN, widths.size)) * self._strides(4 * _CHILDREN)
        self._admit(self._centre + (steps * widths) @ axes.T)
        for axis, side in [(axis, side) for axis in axes.T for side in (-1, 1)] * (
            _SPREADS // widths.size or 1
        ):
            self._breed(side * self._shapes @ axis)

    def _breed(self, scores: Values) -> None:
        """Differences between members are steps that suit the region's shape, near the best or overall."""
        order = np.argsort(-scores)
        parents, near = self._shapes[order[:_PARENTS]], self._shapes[order[: 6 * _PARENTS]]
        bases = self._random.choice(parents, _CHILDREN)
        others = np.vstack([self._random.choice(pool, _CHILDREN // 2) for pool in (near, self._shapes)])
        steps = np.where(
            self._random.random((_CHILDREN, 1)) < 0.5,
            bases - others,
            self._random.choice(near, _CHILDREN) - others,
        )
        self._admit(bases + steps * self._strides(_CHILDREN))

    def _strides(self, count: int) -> Values:
        return np.exp(self._random.uniform(-3, 0.7, (count, 1)))

    def _admit(self, shapes: Values) -> None:
        columns, records = _columns(shapes), self._objective.records
        value, error = self._objective.profiled(columns, derivatives=False).reshape(2, -1)
        # A sketch of many records has its maximum a little aside, and is tilted back.
        slack = (
            self._allowance + value - self._top[VALUE] - (shapes - self._centre) @ jets.gradient(self._top)
        )
        is_inside = (slack >= 0) & (error < 0.01 + self._top[ERROR])
        levels = np.zeros((len(shapes), 2))
        if self._kernels.multiplier is not None:
            # The log-likelihood falls by N (r - 1 - ln r) when the multiplier is r times its best value.
            argument = -np.exp(-1 - np.maximum(slack / records.failures, 1e-14))
            ratios = -lambertw(argument[:, None], np.array([0, -1])).real
            expected = Curve(self._kernels, columns).log_mean_value(records.end, np.log(records.end))[VALUE]
            levels = np.log(records.failures * ratios) - np.reshape(expected, (-1, 1))
        self._shapes = np.vstack([self._shapes, shapes[is_inside]])
        self._levels = np.vstack([self._levels, levels[is_inside]])


def _columns(shapes: Values) -> list[Values]:
    return list(shapes.T[:, :, None])
