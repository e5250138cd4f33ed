"""Time and peak memory as the data grow, each case in a process of its own. Needs Linux or macOS."""

import resource
import subprocess
import sys
import time

import numpy as np
import peer

# The last is a hazard with no closed integral.
MODELS = ("goel-okumoto", "weibull", "gamma", "truncated-normal", "pareto", "c*t^(c - 1)/(s^c + t^c)")
SIZES = (10**5, 10**6)
# pysrat takes minutes on the others.
PEER_MODELS = ("goel-okumoto",)


def measure(tool, name, size):
    times = np.sort(1000 * np.random.default_rng(1).weibull(1.3, 2 * size))[:size]
    if tool == "pysrat":
        from pysrat.data.nhpp import NHPPData

        fit, data = peer.fit, NHPPData.from_intervals(intervals=np.diff(times, prepend=0), te=0)
        fit(name, peer.read(peer.musa_files()[0]))
    else:
        import srgm_symbolic as srgm

        fit, data = srgm.fit, srgm.FailureData.from_times(times)
        name = srgm.Model.from_hazard(name) if "(" in name else name
        fit(name, srgm.read_data("ntds"))
    start = time.perf_counter()
    fit(name, data)
    seconds = time.perf_counter() - start
    print(
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    )


def in_process(tool, name, size):
    output = subprocess.run(
        [sys.executable, __file__, tool, name, str(size)], check=True, capture_output=True
    )
    return tuple(map(float, output.stdout.split()))


def main():
    peer.musa_files()
    print(peer.setting())
    for name in MODELS:
        (small, _), (large, memory) = (in_process("srgm", name, size) for size in SIZES)
        line = f"{name}: {small:.3f} s for {SIZES[0]} times, {large:.3f} s and {memory:.0f} MB for {SIZES[1]}"
        if name in PEER_MODELS:
            seconds = in_process("pysrat", name, SIZES[1])[0]
            line += f"; pysrat {seconds:.1f} s, ratio {seconds / large:.0f}"
        print(f"{line}; ten times the data costs {large / small:.1f} times the time", flush=True)


if __name__ == "__main__":
    measure(*sys.argv[1:3], int(sys.argv[3])) if len(sys.argv) > 1 else main()
