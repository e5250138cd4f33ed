"""The highest summit of a likelihood, from starting values that come from the formula and the data."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.estimation.chart import Chart
from srgm_symbolic.estimation.newton import Point
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.records import typical_time
from srgm_symbolic.estimation.ridge import Summit, ascend
from srgm_symbolic.numeric.jets import ERROR, VALUE
from srgm_symbolic.numeric.kernels import Kernels

_SURVEY_RECORDS = 16
_SEARCH_RECORDS = 3000
# Summits whose heights differ by less are taken to be equally high.
_TIE = 4e-5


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
    survey = Objective(kernels, records.sketch(data, _SURVEY_RECORDS))
    rough = Objective(kernels, records.sketch(data, _SEARCH_RECORDS))
    found = _summits(rough, _starts(survey, data), _effort(kernels))
    if rough.records is not records:
        close = [each.shape for each in found if each.merit > found[0].merit - 5][:3]
        found = _summits(objective, close, len(close)) or _summits(objective, _starts(survey, data), 1)
    return found[0] if found else None


def widths(kernels: Kernels, shape: Sequence[float]) -> list[float]:
    """Without units to go by, the size of a real parameter is known only from its value."""
    return [
        0.0 if not kernels.domains[name].is_real else 1.0 if kernels.units else min(abs(u), 1.0) or 1.0
        for name, u in zip(kernels.shape, shape, strict=True)
    ]


def _effort(kernels: Kernels) -> int:
    """How many starts to climb from, as long as they all agree."""
    size = len(kernels.shape)
    return max(1, (size if size <= 2 else 3 * size - 2) + (0 if kernels.units else 3))


def _summits(objective: Objective, starts: Iterable[list[float]], count: int) -> list[Found]:
    """The summits above the first usable starts, highest first. Each disagreement buys more starts."""
    found: list[Found] = []
    heights: list[float] = []
    most, climbed = 2 * count + 4, 0
    for start in islice(starts, 10 * most):
        chart = Chart(objective.profiled, widths(objective.kernels, start))
        if (point := chart(chart.position(start))) is None:
            continue
        rivals = _Rivals(found, chart)
        summit = ascend(chart, point, rivals.outdo)
        if summit.kind != "abandoned":
            found.append(Found(summit, chart))
        is_new = not rivals.reached and all(abs(summit.point.value - height) > 0.02 for height in heights)
        if summit.kind in ("flat", "rising") or (is_new and heights):
            count = min(count + 2, most)
        heights.append(summit.point.value)
        if (climbed := climbed + 1) >= count:
            break
    return sorted(found, key=lambda each: -each.merit)


class _Rivals:
    """The summits found so far, which spare a new ascent its last and longest part."""

    def __init__(self, found: list[Found], chart: Chart) -> None:
        self._maxima = [
            (each.summit.point.value, chart.position(each.shape)) for each in found if each.summit.kind == "maximum"
        ]
        self._best = max((each.merit for each in found if each.summit.kind != "flat"), default=-np.inf)
        self.reached = False

    def outdo(self, point: Point) -> bool:
        """Whether the point is inside the quadratic cap of a maximum, or has nearly stopped below the best."""
        if point.value > self._best:
            return False
        moves, gain = point.moves(2.0)
        if gain < 0.005 and point.value + 2.5 * gain < self._best + 1e-3 and point.axes[0][0] > -0.01:
            return True
        if point.axes[0][0] > 0:
            landing = point.z + point.axes[1] @ moves
            self.reached = any(
                abs(landing - z).max() < 0.25 and abs(point.value + gain - height) < 0.3 * gain
                for height, z in self._maxima
            )
        return self.reached


def _starts(survey: Objective, data: FailureData) -> Iterator[list[float]]:
    """Points of a spread, best first, each well away from those before it."""
    kernels = survey.kernels
    if not kernels.shape:
        yield []
        return
    real = np.array([kernels.domains[name].is_real for name in kernels.shape])
    spread = _spread(real.size, kernels.units is not None)
    if kernels.units:
        places, coordinates = spread, np.where(real, np.sinh(spread), spread)
    else:
        places, coordinates = _of_unknown_size(kernels, spread, real, np.log(typical_time(data)))
    jet = survey.profiled(list(coordinates.T[:, :, None]), derivatives=False)
    # Among equals the ordinary point is the better start: the extreme one may lie on a plateau.
    scores = np.nan_to_num(jet[VALUE] - jet[ERROR] - 0.05 * (spread**2).sum(axis=1), nan=-1e300, posinf=-1e300)
    while scores[best := int(np.argmax(scores))] > -np.inf:
        yield coordinates[best].tolist()
        scores[((places - places[best]) ** 2).sum(axis=1) < 1.5**2] = -np.inf


def _of_unknown_size(kernels: Kernels, spread: Floats, real: np.ndarray, log_time: float) -> tuple[Floats, Floats]:
    """The spread with each parameter taken, at random, to be a power of the typical time or its logarithm."""
    random = np.random.default_rng(0)
    powers = random.choice([0.0, 0.0, 0.0, 0.0, -1.0, -1.0, -1.0, 1.0, 1.0, -2.0, np.nan, np.nan], spread.shape)
    shifts = log_time * np.where(np.isnan(powers), random.uniform(-4, 3, spread.shape), powers)
    signed = np.where(random.random(spread.shape) < 0.3, spread + shifts, np.sinh(spread) * np.exp(shifts))
    coordinates = np.where(real, signed, spread + shifts)
    return np.where(real, np.sign(signed) * (30 + np.log(abs(signed))), coordinates), coordinates


@cache
def _spread(size: int, has_units: bool) -> Floats:
    """Evenly scattered points around 0, by the additive recurrence on the generalised golden ratio."""
    count = {1: 16, 2: 80}.get(size, 250 * size) * (1 if has_units else 12 if size < 3 else 3)
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    cube = (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, size + 1))) % 1
    # Most points are ordinary, and a few lie twice as far out.
    even = 2 * cube - 1
    return 3.0 * (even + even**7)
