"""A model's generated functions, ready to call."""

from collections.abc import Callable
from typing import Any

from srgm_symbolic.numeric.cache import derived
from srgm_symbolic.numeric.layout import Layout
from srgm_symbolic.numeric.runtime import NAMESPACE
from srgm_symbolic.symbolic.process import Process


class Kernels(Layout):
    def __init__(self, process: Process) -> None:
        entry = derived(process)
        super().__init__(process.declaration, entry["multiplier"])
        self.process = process
        self.units = entry["units"]
        self.functions = {name: [*map(_function, pair)] for name, pair in entry["sources"].items()}
        self.uses_quadrature = "integrand" in self.functions


def _function(source: str) -> Callable[..., Any]:
    # The source is lambdify's. It holds numbers and our own names, and none of the user's text.
    scope: dict[str, Any] = {}
    exec(source, dict(NAMESPACE), scope)
    return scope.popitem()[1]
