"""The number of corrections by time t, where correction i + 1 takes an exponential time of rate r_i.

The textbook formulas are alternating sums that floats destroy. Each is also the inverse of a Laplace
transform that is a plain product, so it is found here as a contour integral, in which nothing cancels
and equal rates are no special case.
"""

from math import comb

import numpy as np

from srgm_symbolic.codegen.runtime import Values

# The trapezoidal rule in u, for an integrand that falls as exp(-u^2/2).
_STEP, _NODES = 0.16, 54
_BATCH = 200_000
# Abate and Whitt's inversion: the damping, and the weights of Euler's summation.
_DAMPING, _PLAIN, _AVERAGED = 24.0, 26, 14
_TERMS = np.arange(_PLAIN + _AVERAGED + 1)
_SHARES = np.cumsum([comb(_AVERAGED, k) for k in range(_AVERAGED + 1)])[::-1] / 2**_AVERAGED
_WEIGHTS = np.exp(_DAMPING / 2) * (-1.0) ** _TERMS * np.concatenate([[0.5], np.ones(_PLAIN - 1), _SHARES])


def at_least(rates: Values, t: Values) -> Values:
    """G_n(t) for n = len(rates), to about 12 digits however small it is."""
    return exactly(np.append(rates, 0.0), t)


def exactly(rates: Values, t: Values) -> Values:
    """P_n(t) for n = len(rates) - 1."""
    times = np.asarray(t, dtype=float).ravel()
    if not (rates[:-1] > 0).all():
        return np.zeros(np.shape(t))
    result = np.where(times > 0, float(rates[-1] == 0), float(rates.size == 1))
    inside = np.flatnonzero((times > 0) & (times < np.inf))
    for part in np.array_split(inside, 1 + inside.size * rates.size // _BATCH):
        if part.size:
            with np.errstate(over="ignore", under="ignore", divide="ignore"):
                scaled = np.minimum(np.outer(times[part], rates), 1e300)
                result[part] = np.minimum(np.exp(_log_exactly(scaled)), 1.0)
    return result.reshape(np.shape(t))


def _log_exactly(rates: Values) -> Values:
    """For each row of rates, at t = 1: along the path of steepest descent through the saddle point."""
    least = rates.min(axis=1, keepdims=True)
    # The saddle is where the reciprocal distances to the poles sum to 1. Newton's method rises to it.
    gaps, offset = rates - least, np.ones_like(least)
    for _ in range(100):
        inverse = 1 / (gaps + offset)
        total = inverse.sum(axis=1, keepdims=True)
        move = total * (total - 1) / (inverse**2).sum(axis=1, keepdims=True)
        if (abs(move) < 1e-14 * offset).all():
            break
        offset += move
    log_height = (offset - least)[:, 0] + np.log(rates[:, :-1] * inverse[:, :-1]).sum(axis=1)
    # Along the path, s - sum(log(1 + s*inverse)) = -u^2/2.
    slope = 1j / np.sqrt((inverse**2).sum(axis=1))
    s, bend, area = np.zeros_like(slope), np.zeros_like(slope), slope.imag / 2
    for u in _STEP * np.arange(1, _NODES):
        s = s + _STEP * (slope + bend / 2)
        for _ in range(12):
            factors = 1 + s[:, None] * inverse
            logs = np.log(abs(factors)).sum(axis=1) + 1j * np.angle(factors).sum(axis=1)
            move = (s - logs + u * u / 2) / (1 - (inverse / factors).sum(axis=1))
            s = s - move
            if (abs(move) < 1e-8 * abs(slope)).all():
                break
        earlier, slope = slope, -u / (1 - (inverse / (1 + s[:, None] * inverse)).sum(axis=1))
        bend = slope - earlier
        area += np.exp(-u * u / 2) * slope.imag
    return log_height + np.log(inverse[:, -1] * area * _STEP / np.pi)


def expectation(rates: Values, worth: Values, t: Values) -> Values:
    """The mean of worth[corrections by t], for times above 0 and a `worth` that changes gradually.

    The last state is never left. The error is about 1e-9 of the worth that is typical up to 3t.
    """
    result = np.empty(t.size)
    s, gains = (_DAMPING / 2 + 1j * np.pi * _TERMS)[:, None], np.diff(worth)
    # Early times reach few of the states, so the times are taken in small groups, in order.
    groups = min(t.size, 1 + 5 * t.size * rates.size * _TERMS.size // _BATCH)
    for part in np.array_split(np.argsort(t), groups or 1):
        states = states_in_reach(rates, t[part[-1]]) if groups > 1 else None
        scaled = np.minimum(np.outer(t[part], rates[:states]), 1e300)[:, None, :]
        reached = np.cumprod(scaled / (scaled + s), axis=-1)
        result[part] = ((worth[0] + reached @ gains[:states]) / s[:, 0]).real @ _WEIGHTS
    return result


def states_in_reach(rates: Values, t: float) -> int | None:
    """How many of the rates matter to `expectation` up to time t; None if more are needed."""
    with np.errstate(all="ignore"):
        log_reached = -np.cumsum(np.log1p(_DAMPING / 2 / (rates * t)))
    return int(np.argmax(log_reached < -42)) + 1 if log_reached[-1] < -42 else None
