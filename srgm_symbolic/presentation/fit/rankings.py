"""A ranking as a verdict in plain words and its tables, and as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from srgm_symbolic.analyses.compare.trends import trend
from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.fit.ordering import MEASURES, measure_words
from srgm_symbolic.analyses.fit.rankings import Ranking
from srgm_symbolic.analyses.forecast.growth import growth_of
from srgm_symbolic.presentation.advice.faults import faults_left_sentence
from srgm_symbolic.presentation.advice.growth import sentence as recent_growth_sentence
from srgm_symbolic.presentation.blocks import Block, Paragraph, Table, render
from srgm_symbolic.presentation.columns import Column, Document, decimals, estimates, score_column, table
from srgm_symbolic.presentation.data_text import data_blocks
from srgm_symbolic.presentation.documents import data_document
from srgm_symbolic.presentation.fit import fits as fit_view
from srgm_symbolic.presentation.fit.recommendation import usable_count, verdict
from srgm_symbolic.presentation.fit.trends import growth_sentence, outline
from srgm_symbolic.presentation.numbers import finite
from srgm_symbolic.presentation.strict_json import strict
from srgm_symbolic.wording import listed

if TYPE_CHECKING:
    from srgm_symbolic.analyses.compare.curves import CurveFit

_EDGES = {
    "no_growth": ("no growth", "the model sees no reliability growth yet, and can give no count"),
    "no_total": ("no total", "the model sees failures slow down but not level off, and can give no count"),
    "simpler_model": ("simpler model", "it turns into one with fewer parameters"),
    "unbounded_likelihood": ("unbounded", "the likelihood has no bound, for too few distinct failure times"),
}
# With more fits than this, only the recommended one is shown in full.
_FEW = 4
# The brief summary lists this many models.
_BEST_FEW = 5

MODEL = Column[Fit]("model", "Model", read=lambda fit: fit.model.name)
STATE = Column[Fit]("state", "Status", read=lambda fit: state(fit))
# What the CSV of any table of fits starts and ends with.
CSV_START = [
    MODEL,
    Column[Fit]("status", read=lambda fit: fit.status),
    Column[Fit]("edge", read=lambda fit: fit.edge),
]
CSV_END = Column[Fit]("estimates", read=lambda fit: estimates(fit.parameters, ""))


def document(ranking: Ranking, level: float = 0.95, profile: bool = True) -> Document:
    found = fits_document(ranking, level, profile)
    if len(ranking.fits) == 1:
        return found
    counts = {
        "remaining_faults": faults_left(ranking, level),
        "failures_as_long_again": as_long_again(ranking, level),
    }
    combined = {key: {"median": median, "interval": ends} for key, (median, *ends) in counts.items()}
    return found | {"combined": strict(combined)}


def fits_document(ranking: Ranking, level: float, profile: bool) -> Document:
    best = ranking.recommended
    entries = {
        "data": data_document(ranking.data),
        "trend": outline(trend(ranking.data, level)),
        "ranked_by": ranking.by,
        "recommended": best and best.model.name,
        "fits": [fit_view.document(fit, level, profile and fit is best) for fit in ranking],
        "akaike_weights": ranking.akaike_weights,
        "skipped": ranking.skipped,
    }
    return strict(entries)


def summary(ranking: Ranking, level: float, profile: bool, format: str, in_full: bool) -> str:
    if format == "csv":
        return render([ranking_table(ranking, level)], format)
    return render(blocks(ranking, level, profile, in_full or format != "text"), format)


def blocks(ranking: Ranking, level: float = 0.95, profile: bool = True, in_full: bool = True) -> list[Block]:
    """Whether there is growth, then the faults left, then the models."""
    data = data_blocks(ranking.data)
    if len(ranking.fits) == 1:
        return [
            Paragraph(growth_sentence(trend(ranking.data, level))),
            *data,
            *details(ranking, level, profile),
        ]
    # The count rests on the recent rate, so the trend beside it judges the recent period too.
    growth = Paragraph(recent_growth_sentence(growth_of(ranking, level)))
    count = (
        f"{faults_left_sentence(ranking.distribution, level)} "
        "This combines the models with the rate at which failures have come lately."
    )
    if not in_full:
        # How a file was read says all that the line before it does.
        return [growth, Paragraph(count), data[-1], *_best_few(ranking, level)]
    answer = [growth, *map(Paragraph, [count, *verdict(ranking, level, profile)]), *data]
    return [*answer, ranking_table(ranking, level), *notes(ranking), *details(ranking, level, profile)]


def faults_left(ranking: Ranking, level: float) -> list[float]:
    """The median and the ends of the interval, by the combined forecast."""
    return ranking.distribution.remaining_quantile([0.5, (1 - level) / 2, (1 + level) / 2]).tolist()


def as_long_again(ranking: Ranking, level: float) -> list[float]:
    return ranking.distribution.as_long_again([0.5, (1 - level) / 2, (1 + level) / 2]).tolist()


def _best_few(ranking: Ranking, level: float) -> list[Block]:
    best, by = ranking.recommended, measure_words(ranking.by)
    # The recommended fit takes the last place if it would not be listed otherwise.
    others = [fit for fit in ranking if fit is not best][: _BEST_FEW - (best is not None)]
    shown = [fit for fit in ranking if fit is best or id(fit) in map(id, others)]
    choice = "No model has a finite estimate on these data, so none is recommended."
    if best is not None:
        which = (
            f"The best model by {by}" if best is shown[0] else f"The best model by {by} with a sound estimate"
        )
        choice = f"{which} is {best.model.name} ({estimates(best.parameters, '.4g')})."
    legend = "Remaining is a model's own count, and holds only if that model is right."
    if any(fit.edge for fit in shown):
        legend += " A status other than converged means that the model has no estimate."
    warnings = [Paragraph(f"Warning: {each}") for each in (best.warnings if best else ())]
    return [Paragraph(choice), ranking_table(ranking, level, shown), Paragraph(legend), *warnings]


def ranking_table(ranking: Ranking, level: float = 0.95, fits: Sequence[Fit] = ()) -> Table:
    """As CSV it holds every measure, and the estimates."""
    weight, extras = weight_column(ranking), diagnostic_columns(ranking.fits)
    scores = [measure_column("aic"), weight]
    if ranking.by == "aic":
        scores.append(measure_column("log_likelihood"))
    elif ranking.by != "eic":
        scores.insert(0, measure_column(ranking.by))
    eic = eic_columns(ranking.fits)
    if eic:
        scores = [*eic, *scores[:-1]]
    count = Column[Fit]("count", "Remaining", str, read=lambda fit: remaining_words(fit, level))
    remaining = Column[Fit]("remaining_faults", read=lambda fit: fit.remaining_faults)
    csv = [*CSV_START, *map(measure_column, MEASURES), weight, remaining, *eic, *extras, CSV_END]
    name = (
        replace(MODEL, title=f"Model ({len(fits)} of {len(ranking.fits)})")
        if 0 < len(fits) < len(ranking.fits)
        else MODEL
    )
    return table([name, *scores, count, STATE, *extras], fits or ranking.fits, csv)


def measure_column(key: str) -> Column[Fit]:
    return score_column(key, Fit.measure)


def weight_column(ranking: Ranking) -> Column[Fit]:
    weights = dict(zip(map(id, ranking), ranking.akaike_weights, strict=True))
    return Column(
        "akaike_weight", "Weight", decimals(3), read=lambda fit: None if fit.aic is None else weights[id(fit)]
    )


def eic_columns(fits: Sequence[Fit]) -> list[Column[Fit]]:
    def error(fit: Fit) -> float | None:
        return eic.error if (eic := fit.diagnostics.eic) else None

    if not any(fit.diagnostics.eic for fit in fits):
        return []
    value = Column[Fit]("eic", "EIC", decimals(2), read=lambda fit: fit.measure("eic"))
    return [value, Column("eic_error", "+/-", "{:.2g}".format, read=error)]


def diagnostic_columns(fits: Sequence[Fit]) -> list[Column[Fit]]:
    """A column for each test that was made of any of the fits."""

    def checked(fit: Fit) -> str | None:
        return fit_view.check_verdict(check) if (check := fit.diagnostics.check) else None

    def p_value(fit: Fit) -> float | None:
        return test.p_value if (test := fit.diagnostics.goodness) else None

    columns = [
        (checked, Column("checked", "Checked", str, read=checked)),
        (p_value, Column("goodness_p_value", "Fit p", decimals(3), read=p_value)),
    ]
    return [column for read, column in columns if any(map(read, fits))]


def measures_blocks(ranking: Ranking) -> list[Block]:
    keys = ("aicc", "bic", "mse", "r_squared", "squared_correlation")
    legend = (
        "MSE is SSE/(n - k) and R^2 is 1 - SSE/SST, on the running count of failures. Corr.^2 is the squared "
        "correlation, which some papers print as R^2. It can be near 1 for a curve that misses every point."
    )
    return [table([MODEL, *map(measure_column, keys)], ranking.fits), Paragraph(legend)]


def state(fit: Fit | CurveFit) -> str:
    """The status in a word or two. `edge_legend` explains those for no finite estimate."""
    return _EDGES[fit.edge][0] if fit.edge else fit.status.replace("not_identifiable", "unidentified")


def remaining_words(fit: Fit, level: float = 0.95) -> str | None:
    if not fit.is_converged:
        return None
    if (count := usable_count(fit, level)) is not None:
        return fit_view.amount(count)
    return "endless" if finite(fit.remaining_faults) is None else "unclear"


def notes(ranking: Ranking) -> list[Block]:
    """The reasons that a table has no room for, each given once."""
    problems = [(fit.model.name, fit.message) for fit in ranking if not (fit.is_converged or fit.edge)]
    return [
        *edge_legend(ranking.fits),
        *(Paragraph(f"{names}: {why}") for names, why in by_reason(problems) if len(ranking.fits) > _FEW),
        *_eic_legend(ranking),
        *left_out(ranking.skipped),
    ]


def _eic_legend(ranking: Ranking) -> list[Block]:
    if not (known := [eic for fit in ranking if (eic := fit.diagnostics.eic)]):
        return []
    text = (
        "+/- is the Monte Carlo error of EIC (95%). Models closer than that may change places with the seed."
    )
    if any(finite(eic.value) is None for eic in known):
        text += " EIC is infinite where a fit to a simulated sample holds the real data impossible."
    return [Paragraph(text)]


def edge_legend(fits: Sequence[Fit | CurveFit]) -> list[Block]:
    seen = {fit.edge for fit in fits}
    edges = [f'With "{word}", {meaning}.' for edge, (word, meaning) in _EDGES.items() if edge in seen]
    opening = "A fit has no finite estimate if it keeps improving as a parameter runs to its limit."
    return [Paragraph(" ".join([opening, *edges]))] if edges else []


def left_out(skipped: Mapping[str, str]) -> list[Block]:
    return [Paragraph(f"Left out: {names}, because {why}.") for names, why in by_reason(skipped.items())]


def by_reason(reasons: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Pairs of a name and a reason, with the names that share a reason joined."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons:
        names.setdefault(reason, []).append(name)
    return [(listed(each), reason) for reason, each in names.items()]


def details(ranking: Ranking, level: float, profile: bool) -> list[Block]:
    best = ranking.recommended
    shown = [fit for fit in ranking if fit is best or len(ranking.fits) <= _FEW]
    return [block for fit in shown for block in fit_view.fit_blocks(fit, level, profile and fit is best)]
