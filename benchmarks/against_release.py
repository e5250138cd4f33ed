"""This checkout beside an earlier commit, in CPU time on Musa's sys1.csv. Needs Linux or macOS.

python benchmarks/against_release.py [COMMIT]
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import peer
from start_up import run

RUNS = 3
_HERE = Path(__file__).resolve().parents[1]
_BOOTSTRAP = """
import sys, time
import srgm_symbolic as srgm
fit = srgm.fit(sys.argv[1], srgm.read_data(sys.argv[2]))
fit.bootstrap(2, seed=1)
start = time.process_time()
fit.bootstrap(1000, seed=1)
print(time.process_time() - start)
"""


def compare(name, checkouts, timed):
    """The two take turns, so that a change in the machine's load falls on both."""
    pairs = [[*map(timed, checkouts)] for _ in range(RUNS)]
    earlier, ours = map(statistics.median, zip(*pairs, strict=True))
    print(f"{name:42}{earlier:8.2f} s{ours:8.2f} s{earlier / ours:8.1f}", flush=True)


def main(commit, scratch):
    archive = subprocess.run(["git", "archive", commit], cwd=_HERE, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=scratch, input=archive, check=True)
    (sys1,), checkouts = (path for path in peer.musa_files() if path.stem == "sys1"), (scratch, _HERE)
    print(f"{peer.setting()}\n{'':42}{commit:>10}{'here':>10}{'ratio':>8}")
    for checkout in checkouts:
        run("-m", "compileall", "srgm_symbolic", checkout=checkout)
    for command in (
        ["fit", "--model", "go"],
        ["fit"],
        ["predict"],
        ["report", "-o", scratch / "report.html"],
    ):

        def whole_process(checkout, command=command):
            return run("-m", "srgm_symbolic", *command, sys1, checkout=checkout)[0]

        def first_run(checkout):
            os.environ["SRGM_CACHE_DIR"] = tempfile.mkdtemp(dir=scratch)
            return whole_process(checkout)

        name = " ".join(["srgm", *command[: 1 if command[0] == "report" else 3]])
        compare(f"{name}, first run", checkouts, first_run)
        whole_process(checkouts[0])
        compare(f"{name}, later runs", checkouts, whole_process)
    for model in ("goel-okumoto", "weibull", "gamma"):
        compare(
            f"1,000 replicates of {model}",
            checkouts,
            lambda checkout, model=model: float(run("-c", _BOOTSTRAP, model, sys1, checkout=checkout)[1]),
        )


if __name__ == "__main__":
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1] if sys.argv[1:] else "416a160", Path(folder))
