"""The assured policy against a root search on scipy's matrix exponential of the same chain."""

import time

import numpy as np
from scipy import optimize, sparse

import srgm_symbolic as srgm

TERMS = {"mission": 2.5, "reliability": 0.95, "confidence": 0.9}


def by_matrix_exponential(rates):
    generator = sparse.diags_array([np.append(-rates, 0), rates], offsets=[0, -1], format="csr")
    start, mean = np.eye(1, rates.size + 1)[0], (1 / rates).sum()
    return optimize.brentq(
        lambda t: sparse.linalg.expm_multiply(generator * t, start)[-1] - TERMS["confidence"], mean, 2 * mean
    )


def timed(work, *arguments, **options):
    started = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - started


def main():
    srgm.assure("yamada-tokuno-osaki", {"D": 0.2, "k": 0.5, "p": 0.8}, **TERMS)
    for k in (0.9, 0.99, 0.99887):
        found, ours = timed(srgm.assure, "yamada-tokuno-osaki", {"D": 0.2, "k": k, "p": 0.8}, **TERMS)
        release, theirs = timed(by_matrix_exponential, 0.8 * 0.2 * k ** np.arange(found.faults_to_correct))
        print(
            f"{found.faults_to_correct} faults: {ours:.2f} s, scipy {theirs:.2f} s, "
            f"ratio {theirs / ours:.1f}; the times differ by {abs(release / found.release_time - 1):.0e}"
        )


if __name__ == "__main__":
    main()
