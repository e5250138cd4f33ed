"""Likelihoods written out with scipy alone, to hold the package against."""

import numpy as np
from scipy import optimize, special


def log_likelihood(data, mean_value, intensity):
    used = data.counts > 0
    at_starts = np.array([mean_value(start) if start else 0.0 for start in data.starts[used]])
    masses = np.array([mean_value(end) for end in data.ends[used]]) - at_starts
    counted = data.counts[used] * np.log(masses) - special.gammaln(data.counts[used] + 1)
    return np.log(intensity(data.times)).sum() + counted.sum() - mean_value(data.end)


def finite_log_likelihood(data, law, total=None):
    """Of total*F for a frozen scipy law, by default with the best total."""
    total = data.failures / law.cdf(data.end) if total is None else total
    return log_likelihood(data, lambda t: total * law.cdf(t), lambda t: total * law.pdf(t))


def maximum(function, starts):
    """The best of Nelder-Mead from each start: the value, and where it is."""

    def loss(x):
        with np.errstate(all="ignore"):
            value = function(x)
        return -value if np.isfinite(value) else 1e300

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 2000}
    results = [optimize.minimize(loss, start, method="Nelder-Mead", options=options) for start in starts]
    best = min(results, key=lambda result: result.fun)
    return -best.fun, best.x
