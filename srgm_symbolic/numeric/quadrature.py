"""Running integrals of a jet, for a hazard with no closed form and for an F(t) that cancels.

scipy's rules give one integral of one function a call. A fit needs thousands of upper limits and every
derivative at once, so this is composite Gauss-Legendre in log time, halving the panels that need it.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.jets import ERROR, VALUE, Jet
from srgm_symbolic.numeric.runtime import Values

_NODES, _WEIGHTS = legendre.leggauss(10)
# The two highest Legendre coefficients that the nodes can see. The rule's error is about their square.
_ROUGHNESS = legendre.legvander(_NODES, 9)[:, 8:] * _WEIGHTS[:, None] * 9
# Panels below the lowest limit: enough for a pole as strong as t^-0.998.
_RUN_UP = -np.concatenate([[0.5, 1.5, 3.0, 6.0], 2.0 ** np.arange(15)])
_TOLERANCE = 1e-13
_ROUNDS = 12
_MAX_SPLITS = 2000


def running_integral(log_integrand: Callable[[Values], Jet], limits: Values) -> Jet:
    """The jet of the integral of exp(log_integrand(x)) from minus infinity to each limit."""
    low, high = np.min(limits), np.max(limits)
    steps = np.linspace(low, high, min(int(2 * (high - low)), 200) + 2)
    edges = np.unique(np.concatenate([low + _RUN_UP, steps, np.ravel(limits)]))
    panels, errors = _panels(log_integrand, edges[:-1], edges[1:])
    # Many parameter values at once are only a survey, which can do without refinement.
    for _ in range(_ROUNDS if errors.ndim == 1 else 0):
        rough = errors > _TOLERANCE * np.maximum(
            np.cumsum(panels[VALUE]), panels[VALUE, edges[1:] <= low].sum()
        )
        if not 0 < rough.sum() <= _MAX_SPLITS:
            break
        starts, stops = edges[:-1][rough], edges[1:][rough]
        middles = (starts + stops) / 2
        halves, half_errors = _panels(log_integrand, np.append(starts, middles), np.append(middles, stops))
        all_starts = np.concatenate([edges[:-1][~rough], starts, middles])
        order = np.argsort(all_starts)
        edges = np.append(all_starts[order], high)
        panels = np.concatenate([panels[:, ~rough], halves], axis=1)[:, order]
        errors = np.append(errors[~rough], half_errors)[order]
    panels[ERROR] += errors
    # What lies below the first panel is taken to be no more than that panel.
    panels[ERROR, ..., 0] += panels[VALUE, ..., 0]
    return np.cumsum(panels, axis=-1)[..., np.searchsorted(edges, limits) - 1]


def _panels(log_integrand: Callable[[Values], Jet], starts: Values, stops: Values) -> tuple[Jet, Values]:
    half = (stops - starts) / 2
    nodes = (starts + half)[:, None] + half[:, None] * _NODES
    integrand = jets.exp(log_integrand(nodes.ravel()))
    # Where the integrand has vanished, or time itself has left the range of floats, 0*inf stands for 0.
    peak = np.fmax.reduce(integrand[VALUE], axis=-1, keepdims=True)
    is_negligible = (integrand[VALUE] <= 1e-25 * peak) | (abs(nodes.ravel()) > 700)
    integrand[is_negligible & ~np.isfinite(integrand) & (integrand[VALUE] != np.inf)] = 0.0
    integrand = integrand.reshape(*integrand.shape[:-1], *nodes.shape)
    panels = (integrand @ _WEIGHTS) * half
    roughness = abs(integrand[VALUE] @ _ROUGHNESS).sum(axis=-1) * half
    return panels, np.where(roughness > 0, roughness * (roughness / panels[VALUE]), 0.0)
