"""All that was asked about the fits to one data set, and its line in a table of several."""

import math
from collections.abc import Callable, Sequence

from srgm_symbolic.analyses.compare.trends import trend
from srgm_symbolic.analyses.fit.analysis import Analysis
from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.fit.ordering import measure_words
from srgm_symbolic.presentation.blocks import Block, Heading, Paragraph
from srgm_symbolic.presentation.columns import Column, Document, estimates
from srgm_symbolic.presentation.fit import holdout, prequential, rankings, trends
from srgm_symbolic.presentation.fit.recommendation import is_doubted
from srgm_symbolic.presentation.groups import Overview
from srgm_symbolic.presentation.numbers import percent, span, whole
from srgm_symbolic.wording import listed


def document(analysis: Analysis) -> Document:
    level, profile = analysis.request.level, analysis.request.profile
    if analysis.holdout:
        found = holdout.document(analysis.holdout, level, profile)
    else:
        found = rankings.document(analysis.ranking, level, profile)
    sections = {"trend": analysis.trend, "prequential": analysis.prequential, "baselines": analysis.baselines}
    return found | {key: section.to_dict() for key, section in sections.items() if section}


def blocks(analysis: Analysis) -> list[Block]:
    level, profile = analysis.request.level, analysis.request.profile
    if analysis.holdout:
        found = holdout.blocks(analysis.holdout, level, profile)
    else:
        found = rankings.blocks(analysis.ranking, level, profile, analysis.request.in_full)
    if analysis.request.measures:
        found += [Heading("Measures of fit"), *rankings.measures_blocks(analysis.ranking)]
    return found + _sections(analysis)


def main_table(analysis: Analysis) -> list[Block]:
    """For CSV: the table that was asked for, or else the ranking."""
    if analysis.holdout and not analysis.request.sections:
        return blocks(analysis)
    return _sections(analysis) or [rankings.ranking_table(analysis.ranking, analysis.request.level)]


def overview(analyses: Sequence[Analysis]) -> Overview[Analysis]:
    level, is_held_out = analyses[0].request.level, analyses[0].holdout is not None

    def of_best(key: str, read: Callable[[Fit], str | float | None]) -> Column[Analysis]:
        return Column(key, read=lambda each: read(best) if (best := each.ranking.recommended) else None)

    def current(each: Analysis) -> Fit | None:
        return None if is_held_out else each.ranking.recommended

    def count(each: Analysis) -> str | None:
        if (best := current(each)) is None:
            return None
        return f"{rankings.remaining_words(best, level)}{'?' if is_doubted(each.ranking, level) else ''}"

    def growth(each: Analysis) -> str:
        return trend(each.data, level).verdict

    def model(each: Analysis) -> str:
        return best.model.name if (best := each.ranking.recommended) else "no estimate"

    failures = Column[Analysis]("failures", "Failures", str, read=lambda each: each.data.failures)
    shown: list[Column[Analysis]] = [
        failures,
        Column("trend", "Trend", read=lambda each: growth(each).replace("no_trend", "none")),
        Column("model", "Model", read=model),
        Column("count", "Remaining", str, read=count),
    ]
    if analyses[0].data.fixes is not None:
        shown.insert(1, Column("open", "Open", str, read=lambda each: each.data.open))
    csv: list[Column[Analysis]] = [
        Column("kind", read=lambda each: each.data.kind),
        failures,
        Column("end", read=lambda each: each.data.end),
        Column("trend", read=growth),
        Column("laplace", read=lambda each: trend(each.data, level).laplace),
        of_best("model", lambda fit: fit.model.name),
        of_best("aic", lambda fit: fit.aic),
        of_best("log_likelihood", lambda fit: fit.log_likelihood),
        Column(
            "remaining_faults", read=lambda each: best.remaining_faults if (best := current(each)) else None
        ),
        Column("in_doubt", read=lambda each: is_doubted(each.ranking, level) if current(each) else None),
        of_best("estimates", lambda fit: estimates(fit.parameters, "")),
        *shown[1:-3],
    ]
    growing = sum(growth(each) == "growth" for each in analyses)
    outcome, in_full = f"fitted, with reliability growth in {growing}", analyses[0].request.in_full
    if not is_held_out and all(len(each.ranking.fits) > 1 for each in analyses):
        left = _combined("faults_left", "Faults left", lambda each: rankings.faults_left(each.ranking, level))
        again = _combined(
            "as_long_again", "As long again", lambda each: rankings.as_long_again(each.ranking, level)
        )
        legend = (
            f"The counts combine the models and the recent rate, and have {percent(level)} intervals. "
            "Where the data support no limit on the faults left, go by the failures to expect if testing "
            "goes on as long again."
        )
        return Overview(
            [*shown[:-2], left[0], again[0]],
            [*csv, *left[1:], *again[1:]],
            [Paragraph(legend)],
            outcome,
            in_full,
        )
    measures = listed([*dict.fromkeys(measure_words(each.ranking.by) for each in analyses)])
    key = (
        "Remaining is left blank, since these fits ignore what was held out."
        if is_held_out
        else "A ? marks a count that models with about as good a fit put in doubt."
    )
    legend = (
        f"The model is the best by {measures} that has an estimate. {key} "
        "Fit one data set alone for its intervals and its verdict."
    )
    return Overview(shown, csv, [Paragraph(legend)], outcome, in_full)


def _combined(key: str, title: str, counts: Callable[[Analysis], list[float]]) -> list[Column[Analysis]]:
    """A column to read, then those of the median and its limits for CSV."""

    def words(each: Analysis) -> str:
        median, lower, upper = counts(each)
        return "no limit" if upper == math.inf else f"{whole(median)} ({span([lower, upper], whole)})"

    def number(index: int, name: str) -> Column[Analysis]:
        return Column(f"{key}_{name}", read=lambda each: counts(each)[index])

    return [Column(key, title, str, read=words), *map(number, range(3), ("median", "lower", "upper"))]


def _sections(analysis: Analysis) -> list[Block]:
    found: list[Block] = []
    if analysis.trend:
        found += [Heading("Trend"), *trends.evidence(analysis.trend)]
    if analysis.prequential:
        found += [Heading("One step ahead"), *prequential.evidence(analysis.prequential)]
    if analysis.baselines:
        from srgm_symbolic.presentation.fit import baselines

        found += [Heading("Squared errors"), *baselines.blocks(analysis.baselines)]
    return found
