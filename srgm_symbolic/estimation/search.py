"""The highest summit of a likelihood."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.estimation.chart import Chart, widths_at
from srgm_symbolic.estimation.newton import Point
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.ridge import Summit, ascend
from srgm_symbolic.estimation.starts import Start, Survey

# Larger data are searched on a sketch of this many records, and only its summits are finished on the data.
_SEARCH_RECORDS = 3000
# Summits whose heights differ by less are taken to be equally high.
_TIE = 4e-5
_ON_TRAIL = 0.4
# The likelihood of a smaller sample is bumpy, so it always gets many starts.
_MANY_FAILURES = 25


@dataclass(frozen=True)
class Found:
    summit: Summit
    chart: Chart

    @property
    def shape(self) -> list[float]:
        return self.chart.coordinates(self.summit.point.z)

    @property
    def merit(self) -> float:
        return self.summit.point.value + _TIE * {"maximum": 1.0, "edge": 0.5}.get(self.summit.kind, 0.0)


def search(objective: Objective, data: FailureData) -> Found | None:
    """None if the likelihood cannot be computed anywhere."""
    kernels, records = objective.kernels, objective.records
    if not kernels.shape:
        return next(iter(_Ascents(objective).from_each([Start([], 0.0)])), None)
    survey = Survey(objective, data)
    rough = Objective(kernels, records.sketch(data, _SEARCH_RECORDS))
    ascents = _Ascents(rough)
    found = ascents.from_each(survey.best())
    is_simple = kernels.units and len(kernels.shape) <= 2 and records.failures >= _MANY_FAILURES
    if not (is_simple and ascents.has_answer) or survey.hints_at_rival(ascents.trail[:, 1]):
        found = ascents.from_each(survey.refined())
    if found and rough.records is not records:
        rivals = [Start(each.shape, 0.0) for each in found[:3] if each.merit > found[0].merit - 5]
        found = _Ascents(objective).from_each(rivals) or _Ascents(objective).from_each(survey.refined())
    return found[0] if found else None


class _Ascents:
    """Ascents of one likelihood. Each stops as soon as it is bound to end where an earlier one did."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._found: list[Found] = []
        # The straight pieces of the ways up that share a chart, as pairs of points.
        self.trail = np.empty((0, 2, len(objective.kernels.shape)))

    @property
    def has_answer(self) -> bool:
        return any(each.summit.kind in ("maximum", "edge") for each in self._found)

    def from_each(self, starts: Iterable[Start]) -> list[Found]:
        """Climb from the starts that could lead to the highest summit. Gives all summits, highest first."""
        kernels = self._objective.kernels
        # A sketch misjudges heights by more, the more failures each of its records stands for.
        margin = 2.0 + 0.01 * self._objective.records.failures
        left = max(3, 4 * len(kernels.shape) - 5) + (0 if kernels.units else 2)
        for start in starts:
            if left < -4 or (self.has_answer and (left <= 0 or start.deficit > margin)):
                break
            left -= self._climb(start.shape)
        return sorted(self._found, key=lambda each: -each.merit)

    def _climb(self, shape: list[float]) -> bool:
        kernels = self._objective.kernels
        widths = widths_at(kernels, np.array(shape))
        chart = Chart(self._objective.profiled, widths.tolist(), self._objective.records.failures)
        z = chart.position(shape)
        if self._is_on_trail(z) or (start := chart(z)) is None:
            return False
        way = [start]

        def surface(z: Floats) -> Point | None:
            point = chart(z)
            if point is not None and point.value > way[-1].value:
                way.append(point)
            return point

        best = max((each.merit for each in self._found if each.summit.kind != "flat"), default=-np.inf)
        summit = ascend(surface, start, lambda point: point.value < best and self._is_outdone(point, best))
        if summit.kind != "abandoned":
            self._found.append(Found(summit, chart))
        if summit.kind != "flat" and (kernels.units or not widths.any()):
            corners = np.array([*(point.z for point in way), summit.point.z])
            self.trail = np.concatenate([self.trail, np.stack([corners[:-1], corners[1:]], axis=1)])
        return True

    def _is_outdone(self, point: Point, best: float) -> bool:
        gain = point.moves(2.0)[1]
        has_stopped = gain < 0.005 and point.axes[0][0] > -0.01 and point.value + 2.5 * gain < best + 1e-3
        return has_stopped or self._is_on_trail(point.z)

    def _is_on_trail(self, z: Floats) -> bool:
        if not self.trail.size:
            return False
        along, to_z = self.trail[:, 1] - self.trail[:, 0], z - self.trail[:, 0]
        shares = (along * to_z).sum(axis=1) / ((along * along).sum(axis=1) + 1e-12)
        gaps = to_z - np.minimum(np.maximum(shares, 0.0), 1.0)[:, None] * along
        return bool((gaps * gaps).sum(axis=1).min() < _ON_TRAIL**2)
