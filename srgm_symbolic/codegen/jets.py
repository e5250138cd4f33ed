"""Jets: arrays whose rows are a value, a bound on its error, then its gradient and its Hessian's `pairs`."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from srgm_symbolic.codegen.runtime import Values

Jet = NDArray[np.float64]
VALUE, ERROR = 0, 1


def pairs(size: int) -> list[tuple[int, int]]:
    """The entries of a Hessian that are stored, in their order."""
    return [(i, j) for i in range(size) for j in range(i, size)]


@cache
def _layout(rows: int) -> tuple[int, NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """The number of coordinates; the two gradient rows of each stored entry; the row of every entry."""
    size = (math.isqrt(8 * rows - 7) - 3) // 2
    first, second = np.array(pairs(size), dtype=np.intp).reshape(-1, 2).T
    square = np.empty((size, size), dtype=np.intp)
    square[first, second] = square[second, first] = 2 + size + np.arange(first.size)
    return size, first + 2, second + 2, square


def gradient(jet: Jet) -> Jet:
    return jet[2 : 2 + _layout(len(jet))[0]]


def hessian(jet: Jet) -> Jet:
    return jet[_layout(len(jet))[3]]


@cache
def hessian_places(size: int) -> list[list[int]]:
    """Where each entry of the Hessian stands among the derivatives, which start with the gradient."""
    return (_layout(_rows(size))[3] - 2).tolist()


def stretch(
    derivatives: Values, places: list[list[int]], index: int, slope: Values, curvature: Values
) -> None:
    """The chain rule, in place, for one coordinate that is a function of a new one with these derivatives."""
    diagonal = places[index][index]
    for entry in places[index]:
        derivatives[entry] *= slope
    derivatives[diagonal] = derivatives[diagonal] * slope + derivatives[index] * curvature
    derivatives[index] *= slope


def packed(value: float, error: float, gradient: Jet, hessian: Jet) -> Jet:
    _, first, second, _ = _layout(_rows(len(gradient)))
    return np.concatenate([[value, error], gradient, hessian[first - 2, second - 2]])


def constant(value: float, size: int) -> Jet:
    jet = np.zeros(_rows(size))
    jet[VALUE] = value
    return jet


def _rows(size: int) -> int:
    return 2 + size * (size + 3) // 2


def through(jet: Jet, value: Values, slope: Values, curvature: Values) -> Jet:
    """The jet of g(x), from that of x and from g, g' and g'' there."""
    result = jet * slope
    result[VALUE], result[ERROR] = value, abs(result[ERROR])
    size, first, second, _ = _layout(len(jet))
    if size:
        result[2 + size :] += curvature * jet.take(first, axis=0) * jet.take(second, axis=0)
    return result


def exp(jet: Jet) -> Jet:
    value = np.exp(jet[VALUE])
    return through(jet, value, value, value)


def log(jet: Jet) -> Jet:
    # Scaled first, so that the square of a tiny value cannot underflow.
    return through(jet / jet[VALUE], np.log(jet[VALUE]), 1.0, -1.0)


def log_complement(jet: Jet) -> Jet:
    """log(1 - exp(x)), which is NaN for x above 0."""
    x = jet[VALUE]
    rest = np.expm1(x)
    slope = np.exp(x) / rest
    return through(jet, np.log(-rest), slope, -slope / rest)


def difference(first: Jet, second: Jet) -> Jet:
    result = first - second
    result[ERROR] = first[ERROR] + second[ERROR]
    return result


def weighted(jet: Jet, weights: Jet) -> Jet:
    """The sum over the last axis. Stacked samples have a row of weights each."""
    return jet.dot(weights) if jet.ndim == 2 else np.vecdot(jet, weights)
