"""A model's quantities as the jets of their logs."""

import numpy as np

from srgm_symbolic.codegen.jets import VALUE, Jet
from srgm_symbolic.codegen.runtime import Values
from srgm_symbolic.families.nhpp.curve import Curve

QUANTITIES = ("cdf", "pdf", "hazard", "mean_value", "intensity", "remaining_faults", "reliability")


def log_quantity(curve: Curve, quantity: str, t: Values, mission: Values) -> Jet:
    """The jet of the log of a quantity that grows with the multiplier, with the multiplier at 1.

    For reliability that is the expected number of failures in the mission, -log R.
    """
    if quantity == "remaining_faults":
        return curve.log_remaining(t)
    later = t > 0
    safe = np.where(later, t, 1.0)
    if quantity == "reliability":
        stops = t + mission
        return np.where(later, curve.log_between(safe, stops), curve.tails(stops, np.log(stops))[0])
    log_t, limit = np.log(safe), -np.inf
    if quantity == "intensity" and not later.all():
        limit, reached_at = curve.at_zero("intensity")
        if np.isfinite(limit):
            log_t = np.where(later, log_t, reached_at)
            return curve.log_intensity(np.where(later, t, np.exp(reached_at)), log_t)
    jet = curve.log_intensity(safe, log_t) if quantity == "intensity" else curve.tails(safe, log_t)[0]
    jet[:, ~later] = 0.0
    jet[VALUE, ~later] = limit
    return jet
