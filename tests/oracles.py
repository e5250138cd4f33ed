"""Likelihoods written out with scipy alone, to hold the package against."""

from types import SimpleNamespace

import numpy as np
from scipy import optimize, special


def law_of(distribution, *shapes, scale):
    """As scipy's `distribution(*shapes, scale=scale)`, which takes a millisecond to make."""
    names = ("cdf", "pdf", "sf")
    return SimpleNamespace(
        **{name: lambda t, name=name: getattr(distribution, name)(t, *shapes, scale=scale) for name in names}
    )


def log_likelihood(data, mean_value, intensity):
    used = data.counts > 0
    counted = 0.0
    if used.any():
        starts, ends, counts = data.starts[used], data.ends[used], data.counts[used]
        masses = mean_value(ends) - np.where(starts > 0, mean_value(np.where(starts > 0, starts, ends)), 0.0)
        counted = (counts * np.log(masses) - special.gammaln(counts + 1)).sum()
    return np.log(intensity(data.times)).sum() + counted - mean_value(data.end)


def finite_log_likelihood(data, law, total=None):
    """Of total*F for a scipy law, by default with the best total."""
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
