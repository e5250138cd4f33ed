"""What each model that fits about as well would forecast by itself."""

import math

from srgm_symbolic.analyses.forecast.candidates import Candidate
from srgm_symbolic.analyses.forecast.forecasts import Forecast
from srgm_symbolic.presentation.blocks import Block, Heading, Paragraph, Table
from srgm_symbolic.presentation.numbers import as_given, chance, number
from srgm_symbolic.presentation.strict_json import strict

_NO_COUNT: dict[str | None, str] = {"no_growth": "no growth", "no_total": "no total"}
_CSV = ("model", "edge", "aic_behind", "remaining_faults", "failures_in_period", "intensity", "reliability")
_FEW = 3


def best_models(forecast: Forecast) -> list[Block]:
    rows = [
        [each.model, f"{each.aic_behind:.1f}", _failures(each), _remaining(each)]
        for each in sorted(forecast.models, key=lambda each: each.aic_behind)[:_FEW]
    ]
    header = ["Best models, each alone", "AIC above best", f"Next {as_given(forecast.period)}", "Faults left"]
    return [Table("<>>>", [header, *rows])] if rows else []


def all_models(forecast: Forecast) -> list[Block]:
    if not forecast.models:
        return []
    legend = (
        f"Behind is the gap in AIC; one of over {forecast.plausible_within:.2g} tells two models apart. "
        f"Next is the failures expected in the next {as_given(forecast.period)}, "
        f"and R the reliability over {as_given(forecast.mission)}."
    )
    if forecast.targets:
        legend += " The last columns hold the further testing for each target."
    if any(each.edge for each in forecast.models):
        legend += (
            " A model marked * has no finite estimate. Its row is the curve that its fits tend to, "
            "for comparison only."
        )
    return [Heading("What each model says"), _table(forecast), Paragraph(legend)]


def _table(forecast: Forecast) -> Table:
    titles, targets = {"intensity": "To int.", "reliability": "To R"}, forecast.targets
    rows = [["Model", "Behind", "Remaining", "Next", "R", *(titles[name] for name in targets)]]
    values: list[list] = [[*_CSV, *(f"testing_to_{name}" for name in targets)]]
    for each in forecast.models:
        further = [each.further_testing.get(name) for name in targets]
        rows.append(
            [
                f"{each.model}*" if each.edge else each.model,
                f"{each.aic_behind:.1f}",
                _remaining(each),
                _failures(each),
                chance(each.reliability) if math.isfinite(each.reliability) else "",
                *(
                    "unknown" if time is None else number(time) if time < math.inf else "never"
                    for time in further
                ),
            ]
        )
        values.append([*(getattr(each, key) for key in _CSV), *further])
    return Table("<".ljust(len(rows[0]), ">"), rows, strict(values))


def _failures(candidate: Candidate) -> str:
    return number(candidate.failures_in_period) if math.isfinite(candidate.failures_in_period) else ""


def _remaining(candidate: Candidate) -> str:
    count = candidate.remaining_faults
    return number(count) if math.isfinite(count) else _NO_COUNT.get(candidate.edge, "no limit")
