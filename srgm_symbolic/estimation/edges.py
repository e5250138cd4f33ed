"""What it means when the likelihood has no maximum: which parameters run where, in the user's terms."""

import math
from collections.abc import Mapping

from srgm_symbolic.data.failure_data import Floats
from srgm_symbolic.estimation.objective import Objective
from srgm_symbolic.estimation.rescaling import is_stretched, rescaled
from srgm_symbolic.estimation.ridge import flat_directions
from srgm_symbolic.estimation.search import Found
from srgm_symbolic.numeric.curve import Curve
from srgm_symbolic.wording import listed

# A parameter runs if it moves this fast, on its link scale, for each unit that the ridge advances.
RUNS = 0.02
NUDGE = 1e-3

MEANINGS = {
    "no_growth": "As this model reads them, these data show no reliability growth yet, "
    "so the number of remaining faults cannot be estimated.",
    "no_total": "As this model reads them, failures slow down but never level off, "
    "so the number of remaining faults cannot be estimated.",
    "simpler_model": "The model turns into a simpler one{total}. The data do not need its extra freedom, "
    "so use a model with fewer parameters.",
    "unbounded_likelihood": "The likelihood grows without bound as the model narrows onto single failure "
    "times. It needs more failures, at distinct times, or a model with fewer parameters.",
}


class Edge:
    """The far end of a ridge, read from how things change along it and along any other flat direction."""

    def __init__(self, objective: Objective, found: Found) -> None:
        self._objective, self._found = objective, found
        self._kernels = kernels = objective.kernels
        point, heading = found.summit.point, found.summit.heading
        self._curve = Curve(kernels, found.shape)
        self._here = self._state(point.z)
        rates = self._rates(heading / abs(heading).max()) if heading is not None else {}
        self.limits = {
            name: domain.upper if rates[name] > 0 else domain.lower
            for name, domain in kernels.domains.items()
            if abs(rates.get(name, 0.0)) > RUNS
        }
        flat = flat_directions(point)
        drifts = [self._rates(direction) for direction in flat] if len(flat) > (heading is not None) else []
        loose = {name for drift in [rates, *drifts] for name, rate in drift.items() if abs(rate) > RUNS}
        self.undetermined = tuple(name for name in kernels.names if name in loose - set(self.limits))
        self._total_settles = "" not in loose and math.isfinite(self._here[""])

    def kind(self) -> str:
        if self._total_settles:
            return "simpler_model"
        if not self._objective.log_trend(self._curve) < -1e-3:
            return "no_growth"
        return "no_total" if self._kernels.process.is_finite else "simpler_model"

    def message(self, kind: str) -> str:
        has_total = self._total_settles and self._here[""] < 700
        total = (
            f", in which the total number of faults stays finite (near {math.exp(self._here['']):.4g})"
            if has_total
            else ""
        )
        return f"{opening(self.limits)} {MEANINGS[kind].format(total=total)}{self._domain_advice(kind)}"

    def _domain_advice(self, kind: str) -> str:
        """A user's parameter may only have been left with the default domain by mistake."""
        is_published = self._kernels.process.declaration.citation is not None
        if kind != "simpler_model" or is_published or [*map(math.isfinite, self.limits.values())] != [True]:
            return ""
        ((name, limit),) = self.limits.items()
        return f" If {name} may go past {limit:g}, widen its domain instead, as in --param {name}:real."

    def _rates(self, direction: Floats) -> dict[str, float]:
        there = self._state(self._found.summit.point.z + NUDGE * direction)
        return {name: (there[name] - value) / NUDGE for name, value in self._here.items()}

    def _state(self, z: Floats) -> dict[str, float]:
        """Each parameter on a scale where running shows as a steady rate; under "", the log of the total."""
        kernels = self._kernels
        shape = self._found.chart.coordinates(z)
        curve = Curve(kernels, shape)
        level = self._objective.best_level(curve)
        own = kernels.joined(level, shape)
        state = rescaled(kernels, own, self._objective.records.unit)
        for name, position in zip(kernels.shape, z, strict=True):
            if kernels.domains[name].is_real and (is_stretched(kernels, name) or abs(position) > 2):
                state[name] = float(position)
        return state | {"": level + curve.log_total(self._curve.horizon)}


def opening(limits: Mapping[str, float]) -> str:
    runs = [f"{name} runs to {_word(limit)}" for name, limit in limits.items()]
    return f"No finite estimate: the likelihood keeps rising as {listed(runs) or 'the parameters run off'}."


def _word(limit: float) -> str:
    return f"{limit:g}" if math.isfinite(limit) else "infinity" if limit > 0 else "minus infinity"
