"""Parameters that no data can separate, found from the rank of the derivatives of log lambda(t)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from srgm_symbolic.numeric import jets
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.numeric.jets import ERROR
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.layout import Layout
from srgm_symbolic.wording import listed

_TIMES = np.concatenate([np.logspace(-9, 9, 37), np.linspace(0.15, 6, 24)])
_NO_RANK = 1e-9


@dataclass(frozen=True)
class Confounding:
    """`tangled` cannot be told apart. Fixing those in `to_fix` frees the rest."""

    tangled: tuple[str, ...] = ()
    to_fix: tuple[str, ...] = ()

    def message(self, quantity: str) -> str:
        problem = (
            f"{listed(self.tangled)} cannot be told apart, since many values give the very same {quantity}"
            if len(self.tangled) > 1
            else f"{quantity} does not depend on {self.tangled[0]}"
        )
        flags = " ".join(f"--set {name}=VALUE" for name in self.to_fix)
        return f"Not identifiable: {problem}. Fix {listed(self.to_fix)} ({flags}, or fix() in Python)."


@lru_cache(maxsize=256)
def confounding(kernels: Kernels) -> Confounding:
    """The rank can drop by chance at one point, so the best of several counts."""
    names = kernels.multiplier_first
    results = []
    for shape in np.random.default_rng(0).uniform(-0.9, 0.9, (4, len(kernels.shape))):
        with np.errstate(all="ignore"):
            jet = Curve(kernels, shape, derivatives=True).log_intensity(_TIMES, np.log(_TIMES))
            usable = (jet[ERROR] < 1e-12) & np.isfinite(jet.sum(axis=0))
        slopes = kernels.with_multiplier(jets.gradient(jet)[:, usable], 1.0).T
        if not names or len(slopes) < len(names):
            continue
        results.append(null_space(kernels, slopes))
        if not results[-1].tangled:
            break
    return min(results, key=lambda result: len(result.to_fix), default=Confounding())


def null_space(kernels: Layout, slopes: np.ndarray) -> Confounding:
    """`slopes` has a row for each time, and a column for each of `multiplier_first`."""
    names = kernels.multiplier_first
    slopes = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1.0)
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    null = directions[sizes <= _NO_RANK * sizes[0]]
    tangled = {name for name, column in zip(names, null.T, strict=True) if np.linalg.norm(column) > 1e-5}
    # A probability is the easiest thing to know from elsewhere, and the number of faults the hardest.
    to_fix: list[int] = []
    for index in sorted(range(len(names)), key=lambda i: (not kernels.domains[names[i]].is_bounded, -i)):
        if null.size and np.linalg.matrix_rank(null[:, [*to_fix, index]], tol=1e-5) > len(to_fix):
            to_fix.append(index)
    return Confounding(
        tuple(name for name in kernels.names if name in tangled), tuple(names[i] for i in to_fix)
    )
