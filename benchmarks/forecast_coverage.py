"""How often a forecast's nominal 95% intervals hold what then happens, by seeded simulation.

Each history is simulated far past the end of the data that are fitted. Prints a Markdown table.
"""

import math
import sys

import numpy as np
from joblib import Parallel, delayed

import srgm_symbolic as srgm

END, PERIOD, MISSION, FAR = 100.0, 30.0, 2.0, 1e5
CASES = [
    ("goel-okumoto", {"theta": 35, "b": 0.015}, None),
    ("goel-okumoto", {"theta": 400, "b": 0.02}, 20),
    ("weibull", {"theta": 100, "b": 0.002, "c": 1.5}, None),
    ("jelinski-moranda", {"N": 60, "phi": 0.02}, None),
]


def one_history(name, truth, intervals, seed):
    """Whether each interval holds its value. Empty without an estimate."""
    model = srgm.model(name)
    times = srgm.simulate(model, truth, end=FAR, seed=seed).times
    seen, later = times[times <= END], np.append(times[times > END] - END, [math.inf] * 3)
    data = srgm.FailureData.from_times(seen, END)
    if intervals:
        ends = END * np.arange(1, intervals + 1) / intervals
        data = srgm.FailureData.from_counts(np.diff(np.searchsorted(seen, ends), prepend=0), ends)
    fit = srgm.fit(model, data)
    if fit.status != "converged":
        return {}
    # With every parameter fixed, a forecast's estimates are the true values.
    true = srgm.predict(srgm.fit(model.fix(**truth), data), period=PERIOD, mission=MISSION, upcoming=0)
    target = model.evaluate("intensity", 2 * END, truth)
    found = srgm.predict(fit, period=PERIOD, mission=MISSION, target_intensity=target)
    pairs = {
        "Failures in the period": (found.failures_in_period.prediction_interval, (later <= PERIOD).sum()),
        "Faults remaining": (found.remaining_faults.prediction_interval, times.size - seen.size),
        "Time to the next failure": (found.next_failures[0].prediction_interval, later[0]),
        "Time to the third": (found.next_failures[2].prediction_interval, later[2]),
        "Expected failures": (found.failures_in_period.confidence_interval, true.failures_in_period.estimate),
        "Intensity": (found.intensity.confidence_interval, true.intensity.estimate),
        "Reliability": (found.reliability.confidence_interval, true.reliability.estimate),
        "Testing to a target": (
            found.targets["intensity"].confidence_interval,
            srgm.predict(true.fit, target_intensity=target).targets["intensity"].further_testing,
        ),
    }
    return {label: lower <= value <= upper for label, ((lower, upper), value) in pairs.items()}


def main(histories):
    columns = {}
    for name, truth, intervals in CASES:
        runs = Parallel(n_jobs=-1)(
            delayed(one_history)(name, truth, intervals, seed) for seed in range(histories)
        )
        runs = [run for run in runs if run]
        title = f"`{name}`, {', '.join(f'{key} {value:g}' for key, value in truth.items())}"
        shares = {label: f"{100 * np.mean([run[label] for run in runs]):.1f}" for label in runs[0]}
        columns[title + f"; {intervals} counts" * bool(intervals)] = {"Converged": str(len(runs)), **shares}
    print("| | " + " | ".join(columns) + " |\n|---|" + "--:|" * len(columns))
    for label in next(iter(columns.values())):
        print(f"| {label} | " + " | ".join(column[label] for column in columns.values()) + " |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
