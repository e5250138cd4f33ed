"""How often nominal 95% intervals hold the truth, by seeded simulation. Prints a Markdown table."""

from collections import Counter

from joblib import Parallel, delayed

import srgm_symbolic as srgm

SAMPLES = 1000
# The bootstrap costs REPLICATES fits a sample, so it sees only the first of them.
BOOTSTRAPPED, REPLICATES = 300, 199
END, MISSION = 100.0, 2.0
CASES = [
    ("goel-okumoto", {"theta": 35, "b": 0.015}, None),
    ("goel-okumoto", {"theta": 200, "b": 0.025}, None),
    ("weibull", {"theta": 100, "b": 0.002, "c": 1.5}, None),
    ("log-normal", {"theta": 300, "mu": 3.5, "s": 0.9}, 20),
]
COLUMNS = {
    "wald": "Wald",
    "profile": "Profile",
    "bootstrap": "Bootstrap",
}
BANDS = ("mean_value", "intensity", "reliability")


def one_sample(name, truth, intervals, seed):
    """Whether each interval holds its true value, by (method, quantity). Empty without an estimate."""
    model = srgm.model(name)
    design = {"ends": [END * j / intervals for j in range(1, intervals + 1)]} if intervals else {"end": END}
    fit = srgm.fit(model, srgm.simulate(model, truth, seed=seed, **design))
    if fit.status != "converged":
        return {}
    targets = truth | {"remaining_faults": model.evaluate("remaining_faults", END, truth)}
    found = {
        method: fit.intervals(method) | {"remaining_faults": fit.remaining_faults_interval(method)}
        for method in ("wald", "profile")
    }
    if seed < BOOTSTRAPPED:
        result = fit.bootstrap(REPLICATES, seed=seed)
        found["bootstrap"] = result.intervals() | {"remaining_faults": result.remaining_faults_interval()}
    for quantity in BANDS:
        mission = MISSION if quantity == "reliability" else None
        targets[quantity] = model.evaluate(quantity, END, truth, mission=mission)
        found["wald"][quantity] = fit.band(quantity, END, mission=mission)[1:]
    return {
        (method, quantity): interval is not None and interval[0] <= targets[quantity] <= interval[1]
        for method, by_quantity in found.items()
        for quantity, interval in by_quantity.items()
    }


def main():
    print("| Model and data | Quantity | " + " | ".join(COLUMNS.values()) + " |\n|---|---|---|---|---|")
    for name, truth, intervals in CASES:
        samples = Parallel(n_jobs=-1)(
            delayed(one_sample)(name, truth, intervals, seed) for seed in range(SAMPLES)
        )
        tried = Counter(key for sample in samples for key in sample)
        held = Counter(key for sample in samples for key, holds in sample.items() if holds)
        values = ", ".join(f"{parameter} {value:g}" for parameter, value in truth.items())
        layout = f"{intervals} counts" if intervals else "times"
        label = f"`{name}`, {values}; {layout}; {sum(map(bool, samples))} converged"
        for quantity in (*truth, "remaining_faults", *BANDS):
            keys = [(method, quantity) for method in COLUMNS]
            shares = [f"{100 * held[key] / tried[key]:.1f}" if tried[key] else "" for key in keys]
            print(f"| {label} | `{quantity}` | {' | '.join(shares)} |", flush=True)
            label = ""


if __name__ == "__main__":
    main()
