"""Starting values, from the formula and the data.

A spread of points is surveyed on a sketch of the data. The best few, well apart, then climb side by side:
numpy takes hardly longer over a dozen points than over one. Those that meet count as one start.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from srgm_symbolic.data.failure_data import FailureData, Floats
from srgm_symbolic.estimation.chart import max_error, widths_at
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.records import typical_time
from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.jets import ERROR, VALUE, Jet

_SKETCH = 24
# A slight pull towards ordinary values keeps starts off the plateaus, where no slope shows the way.
_PULL = 0.004
_APART = 1.3
_MET = 0.7


@dataclass(frozen=True)
class Start:
    shape: list[float]
    # How far below the best start it stands, on the sketch.
    deficit: float


class Survey:
    def __init__(self, objective: Objective, data: FailureData) -> None:
        kernels = objective.kernels
        self._has_units = kernels.units is not None
        self._sketch = Objective(kernels, objective.records.sketch(data, _SKETCH))
        self._real = real = np.array([kernels.domains[name].is_real for name in kernels.shape])
        spread = _spread(real.size, self._has_units)
        if self._has_units:
            coordinates = np.where(real, np.sinh(spread), spread)
        else:
            coordinates = _of_unknown_size(spread, real, np.log(typical_time(data)))
        heights, distances = self._heights(coordinates), (spread**2).sum(axis=1)
        count = (4, 10, 30)[min(real.size, 3) - 1] * (1 if self._has_units else 2)
        chosen = _best_apart(heights - 10 * _PULL * distances, self._places(coordinates), _APART, count)
        # The centre, with every scale at the median failure time, often lies under a sharp peak.
        if self._has_units and heights[0] > -np.inf and 0 not in chosen:
            chosen.append(0)
        # Broad ridges show well in a survey and sharp peaks do not, so the first ascent starts further in.
        first = int(np.argmax(heights - 0.02 * data.failures * distances))
        chosen = [first, *(index for index in chosen if index != first)] if chosen else []
        self._coordinates, self._chosen_heights = coordinates[chosen], heights[chosen]

    def best(self) -> list[Start]:
        return [Start(shape, 0.0) for shape in self._coordinates[:1].tolist()]

    def hints_at_rival(self, trail: Floats) -> bool:
        """Whether a chosen point is cut off by a valley from the nearest place on the way up."""
        places = self._places(self._coordinates)
        nearest = trail[((places[:, None] - trail) ** 2).sum(axis=2).argmin(axis=1)]
        shares = np.array([0.25, 0.5, 0.75, 1.0])[:, None, None]
        between = (1 - shares) * places + shares * nearest
        heights = self._heights(np.where(self._real, np.sinh(between), between).reshape(-1, self._real.size))
        heights = np.vstack([self._chosen_heights, heights.reshape(4, -1)])
        return bool((heights[1:] < heights[[0, 1, 0, 0]] - 0.1).any())

    def refined(self) -> list[Start]:
        """Distinct starts, best first."""
        coordinates, heights = self._coordinates, self._chosen_heights
        if self._real.size > 1 and heights.size:
            steps = 5 if self._real.size == 2 and self._has_units else 15
            coordinates, heights = _climb_together(self._sketch, coordinates, steps)
        chosen = _best_apart(heights, self._places(coordinates), _MET, heights.size)
        return [Start(coordinates[index].tolist(), float(heights.max() - heights[index])) for index in chosen]

    def _heights(self, coordinates: Floats) -> Floats:
        jet = self._sketch.profiled(list(coordinates.T[:, :, None]), derivatives=False)
        return _usable_heights(self._sketch, jet)

    def _places(self, coordinates: Floats) -> Floats:
        """Coordinates in which distance means difference."""
        return np.where(
            self._real, np.arcsinh(coordinates if self._has_units else coordinates * 1e30), coordinates
        )


def _usable_heights(sketch: Objective, jet: Jet) -> Floats:
    is_accurate = jet[ERROR] < np.maximum(max_error(sketch.records.failures), -1e-12 * jet[VALUE])
    return np.where(is_accurate & np.isfinite(jet[VALUE]), jet[VALUE], -np.inf)


def _best_apart(scores: Floats, places: Floats, distance: float, count: int) -> list[int]:
    chosen: list[int] = []
    points: list[list[float]] = []
    order = np.argsort(-scores)[: np.count_nonzero(scores > -np.inf)]
    for index, place in zip(order.tolist(), places[order].tolist(), strict=True):
        if all(math.dist(place, point) > distance for point in points):
            chosen.append(index)
            points.append(place)
            if len(chosen) == count:
                break
    return chosen


def _climb_together(sketch: Objective, coordinates: Floats, steps: int) -> tuple[Floats, Floats]:
    """Damped Newton steps from every row at once. Gives the points reached and their heights."""
    widths = widths_at(sketch.kernels, coordinates)
    real, identity = widths > 0, np.eye(coordinates.shape[1])
    z = np.where(real, np.arcsinh(coordinates / widths), coordinates)
    home = np.zeros_like(z) if sketch.kernels.units else z
    heights, radii = np.full(len(z), -np.inf), np.full((len(z), 1), 1.5)
    gradients, hessians = np.zeros_like(z), np.zeros((len(z), *identity.shape))
    trial = z
    for _ in range(steps):
        u = np.where(real, widths * np.sinh(trial), trial)
        jet = sketch.profiled(list(u.T[:, :, None]))
        stretch, gradient = np.where(real, np.hypot(u, widths), 1.0), jets.gradient(jet).T
        hessian = jets.hessian(jet).T * stretch[:, :, None] * stretch[:, None, :]
        hessian += identity * (gradient * u * real - 2 * _PULL)[:, None, :]
        height = _usable_heights(sketch, jet) - _PULL * ((trial - home) ** 2).sum(axis=1)
        rose = (height > heights) & np.isfinite(height + hessian.sum(axis=(1, 2)))
        radii = np.where(
            rose[:, None], np.minimum(2 * radii, 1.5), abs(trial - z).max(axis=1, keepdims=True) / 3
        )
        z, heights = np.where(rose[:, None], trial, z), np.where(rose, height, heights)
        gradients[rose], hessians[rose] = (
            (gradient * stretch - 2 * _PULL * (trial - home))[rose],
            hessian[rose],
        )
        curvatures, directions = np.linalg.eigh(-hessians)
        slopes = (gradients[:, None, :] @ directions)[:, 0]
        moves = slopes / np.fmax(np.maximum(abs(curvatures), _PULL), abs(slopes) / radii)
        trial = z + (directions @ moves[:, :, None])[:, :, 0]
    # The last step is taken on trust only where it is short.
    near = (abs(moves).max(axis=1) < 0.5) & (curvatures[:, 0] > 0)
    z, heights = (
        np.where(near[:, None], trial, z),
        heights + np.where(near, (moves * slopes).sum(axis=1) / 2, 0.0),
    )
    return np.where(real, widths * np.sinh(z), z), heights


def _of_unknown_size(spread: Floats, real: np.ndarray, log_time: float) -> Floats:
    """The spread with each parameter taken, at random, to be a power of the typical time or its logarithm."""
    random = np.random.default_rng(0)
    powers = random.choice(
        [0.0, 0.0, 0.0, 0.0, -1.0, -1.0, -1.0, 1.0, 1.0, -2.0, np.nan, np.nan], spread.shape
    )
    shifts = log_time * np.where(np.isnan(powers), random.uniform(-4, 3, spread.shape), powers)
    signed = np.where(random.random(spread.shape) < 0.3, spread + shifts, np.sinh(spread) * np.exp(shifts))
    return np.where(real, signed, spread + shifts)


@cache
def _spread(size: int, has_units: bool) -> Floats:
    """Evenly scattered points, the first near 0: the additive recurrence on the generalised golden ratio."""
    count = {1: 24, 2: 64}.get(size, 200 * size) * (1 if has_units else 12 if size < 3 else 3)
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    even = 2 * ((0.51 + np.outer(np.arange(count), ratio ** -np.arange(1.0, size + 1))) % 1) - 1
    # Most points are ordinary, and a few lie twice as far out.
    return 3.0 * (even + even**7)
