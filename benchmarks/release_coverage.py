"""How often the 95% interval of the testing still needed holds the truth.

Run as: python benchmarks/release_coverage.py [SAMPLES] [CASE ...]
"""

import sys

import srgm_symbolic as srgm

COSTS = {"test_cost": 10, "failure_cost": 300, "discount": 0.001, "warranty": 50}
# The model, its true parameters, the end of observation and the terms.
CASES = {
    "requirement": ("goel-okumoto", {"theta": 40, "b": 0.02}, 100, {"mission": 10, "reliability": 0.9}),
    "on-the-bound": ("delayed-s-shaped", {"theta": 60, "b": 0.05}, 115, COSTS),
    "both": (
        "weibull",
        {"theta": 80, "b": 0.002, "c": 1.5},
        100,
        COSTS | {"mission": 2, "reliability": 0.95},
    ),
}


def coverage(case: str, samples: int) -> str:
    model, parameters, end, terms = CASES[case]
    truth = max(srgm.release(model, parameters, **terms).release_time - end, 0)
    fits = [srgm.fit(model, srgm.simulate(model, parameters, end=end, seed=seed)) for seed in range(samples)]
    advised = [srgm.release(fit, **terms) for fit in fits if fit.status == "converged"]
    intervals = [each.testing_needed_interval for each in advised if each.release_time is not None]
    late = sum(truth < interval.lower for interval in intervals)
    early = sum(truth > interval.upper for interval in intervals)
    return (
        f"{case}: {truth:.1f} truly needed; {len(intervals)} of {samples} samples give advice; "
        f"{1 - (late + early) / len(intervals):.1%} hold it, {early} ask too little, {late} too much"
    )


if __name__ == "__main__":
    for name in sys.argv[2:] or CASES:
        print(coverage(name, int(sys.argv[1]) if sys.argv[1:] else 300), flush=True)
