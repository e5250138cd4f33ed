"""The report as an HTML page, as its headlines, and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from srgm_symbolic._version import __version__
from srgm_symbolic.analyses.groups import Groups
from srgm_symbolic.analyses.report import Report
from srgm_symbolic.modelling import Model
from srgm_symbolic.presentation.advice import assurance, backtest, release
from srgm_symbolic.presentation.advice.forecast import forecast_table, method_sentence
from srgm_symbolic.presentation.blocks import Block, Heading, Paragraph, Table
from srgm_symbolic.presentation.columns import Column, Document, table
from srgm_symbolic.presentation.data_text import data_blocks
from srgm_symbolic.presentation.fit import rankings
from srgm_symbolic.presentation.fit.fits import fit_blocks
from srgm_symbolic.presentation.fit.recommendation import verdict
from srgm_symbolic.presentation.groups import Overview
from srgm_symbolic.presentation.groups import blocks as group_blocks
from srgm_symbolic.presentation.report.answers import answers as answers
from srgm_symbolic.presentation.report.pictures import backtest_picture, pictures
from srgm_symbolic.wording import printable

_ASSUMPTION = (
    "Every model takes testing to go on as it has, on software that changes only by fixes. "
    "None can count faults in features that the tests do not reach."
)


def document(report: Report) -> Document:
    return {
        "title": report.title,
        "version": __version__,
        "command": report.command,
        "notes": list(report.notes),
        "method": report.method,
        "answers": [*map(asdict, report.answers)],
        "ranking": report.forecast.ranking.to_dict(level=report.forecast.level),
        "forecast": report.forecast.to_dict(),
        "release": report.release and report.release.to_dict(),
        "assurance": report.assurance and report.assurance.to_dict(),
        "backtest": report.backtest and report.backtest.to_dict(),
        **({"data_sets": _group_documents(report.groups)} if report.groups else {}),
        "refusals": {key: str(error) for key, error in report.refusals.items()},
    }


def blocks(report: Report) -> list[Block]:
    headlines = [Paragraph(f"{answer.question} {answer.headline}.") for answer in report.answers]
    return [*headlines, *(group_blocks(report.groups) if report.groups else [])]


def overview(reports: Sequence[Report]) -> Overview[Report]:
    def headline(key: str, report: Report) -> str | None:
        return next((each.headline for each in report.answers if each.key == key), None)

    titles = {"growth": "Growing?", "next": "Next", "release": "Release"}
    keys = [key for key in titles if any(headline(key, each) for each in reports)]
    return Overview([Column(key, titles[key], read=partial(headline, key)) for key in keys])


def page(report: Report) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    forecast, fit = report.forecast, report.forecast.fit
    figures: dict[str, list[Block]] = (
        {"The forecast in figures": [forecast_table(forecast)]} if forecast.predictor else {}
    )
    if report.release:
        figures["The release in figures"] = release.blocks(report.release)
    if report.assurance:
        figures["The assured release in figures"] = assurance.blocks(report.assurance)
    details = [] if fit is None else fit_blocks(fit, forecast.level)
    return template.render(
        report=report,
        version=__version__,
        data=data_blocks(forecast.data),
        answers=report.answers,
        groups=report.groups and group_blocks(report.groups),
        pictures=pictures(forecast, report.release),
        backtest=report.backtest and backtest.blocks(report.backtest)[:3],
        backtest_picture=report.backtest and backtest_picture(report.backtest),
        method=method_sentence(forecast) if report.method == "combined" else None,
        ranking=_ranking_blocks(report),
        figures=figures,
        warnings=_warnings(report),
        model=forecast.model,
        equations=[] if fit is None else fit.model.family.derived("MathML", partial(_equations, fit.model)),
        # The typeset equations stand in for the heading and the plain formula.
        estimates=[block for block in details[2:4] if not isinstance(block, Heading)],
    )


def _equations(model: Model) -> list[str]:
    from srgm_symbolic.presentation.paper.mathml import main_equations

    return main_equations(model)


def _group_documents(groups: Groups[Report]) -> list[Document]:
    """A group has its answers, but no ranking or backtest, which would take long to make."""

    def entry(name: str) -> Document:
        if (report := groups.results.get(name)) is None:
            return {"error": str(groups.refused[name])}
        return {
            "error": None,
            "answers": [*map(asdict, report.answers)],
            "forecast": report.forecast.to_dict(),
            "release": report.release and report.release.to_dict(),
        }

    return [{"name": name} | entry(name) for name in groups.names]


def _ranking_blocks(report: Report) -> list[Block]:
    ranking, level = report.forecast.ranking, report.forecast.level
    columns: list[Column] = [
        Column("model", "Model", read=lambda fit: fit.model.name),
        Column("count", "Faults left", str, read=lambda fit: rankings.remaining_words(fit, level)),
        rankings.measure_column("aic"),
        rankings.weight_column(ranking),
        Column("state", "Status", read=rankings.state),
    ]
    # One model's count of the faults must not stand as a second verdict beside the combined one.
    sentences = [] if report.method == "combined" else verdict(ranking, level)
    return [*map(Paragraph, sentences), table(columns, ranking.fits), *rankings.notes(ranking)]


def _warnings(report: Report) -> list[str]:
    results = [each for each in (report.forecast, report.release, report.assurance) if each]
    return [
        *dict.fromkeys(text for each in results for text in each.warnings),
        _ASSUMPTION,
    ]
