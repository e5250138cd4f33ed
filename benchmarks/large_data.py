"""CPU time and peak memory as the data grow, each case in a process of its own. Needs Linux or macOS."""

import resource
import subprocess
import sys
import time

import numpy as np
import peer

import srgm_symbolic as srgm

# The last is a hazard with no closed integral.
MODELS = ("goel-okumoto", "weibull", "gamma", "truncated-normal", "pareto", "c*t^(c - 1)/(s^c + t^c)")
SIZES = (10**5, 10**6)


def measure(name, size):
    data = srgm.FailureData.from_times(np.sort(1000 * np.random.default_rng(1).weibull(1.3, 2 * size))[:size])
    model = srgm.Model.from_hazard(name) if "(" in name else name
    srgm.fit(model, srgm.read_data("ntds"))
    start = time.process_time()
    srgm.fit(model, data)
    seconds = time.process_time() - start
    print(
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    )


def in_process(name, size):
    output = subprocess.run([sys.executable, __file__, name, str(size)], check=True, capture_output=True)
    return tuple(map(float, output.stdout.split()))


def main():
    peer.musa_files()
    print(peer.setting())
    for name in MODELS:
        (small, _), (large, memory) = (in_process(name, size) for size in SIZES)
        line = f"{name}: {small:.3f} s for {SIZES[0]} times, {large:.3f} s and {memory:.0f} MB for {SIZES[1]}"
        print(f"{line}; ten times the data costs {large / small:.1f} times the time", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(sys.argv[1], int(sys.argv[2]))
    else:
        main()
