"""A release decision in words, tables and JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict

from srgm_symbolic.analyses.release.basis import Basis
from srgm_symbolic.analyses.release.releases import Release
from srgm_symbolic.policies.warranty_terms import Terms
from srgm_symbolic.presentation.advice import combined_release, growth, wording
from srgm_symbolic.presentation.advice.release_reasons import reason, warnings
from srgm_symbolic.presentation.blocks import Block, Paragraph, Table, render
from srgm_symbolic.presentation.columns import Column, Document
from srgm_symbolic.presentation.data_text import data_blocks
from srgm_symbolic.presentation.groups import Overview
from srgm_symbolic.presentation.numbers import as_given, chance, duration, further, percent, precise
from srgm_symbolic.presentation.strict_json import strict
from srgm_symbolic.wording import listed

NO_TIME = {"infeasible": "never met", "falling_cost": "cost falls"}
TERMS = {
    "setup_cost": "setup cost",
    "test_cost": "test cost",
    "failure_cost": "failure cost",
    "discount": "discount",
    "warranty": "warranty",
    "mission": "mission",
    "reliability": "required reliability",
}


def document(release: Release) -> Document:
    basis = release.basis
    found = {
        **basis_document(basis),
        "terms": asdict(release.terms),
        **asdict(release.decision),
        "release_date": basis.date(release.release_time),
        "testing_needed": release.testing_needed,
        "cautious_release_time": release.cautious_release_time,
        "cautious_release_date": basis.date(release.cautious_release_time),
    }
    if basis.data is not None:
        interval = release.testing_needed_interval
        ends = interval and [basis.earliest + end for end in interval]
        others = [
            {
                **wording.candidate_document(fit),
                "release_time": own and own.release_time,
                "total_cost": own and own.total_cost,
                "decided_by": own and own.decided_by,
                "release_date": own and basis.date(own.release_time),
            }
            for fit, own in release.other_models
        ]
        found |= {
            "level": release.level,
            "testing_needed_interval": interval,
            "release_time_interval": ends,
            "release_date_interval": [*map(basis.date, ends)] if ends and basis.calendar else None,
            "other_models": others,
            "growth": release.growth and growth.document(release.growth),
            "chance_requirement_met": release.chance,
            "thin_evidence": release.is_thin,
            "combined_disagrees": release.disagrees,
            "open_bugs": basis.data.open,
        }
    return found | {"headline": headline(release), "reason": reason(release), "warnings": warnings(release)}


def basis_document(basis: Basis) -> Document:
    fitted = (
        {} if basis.data is None else {"aic": basis.fit and basis.fit.aic, "models_compared": basis.compared}
    )
    return wording.basis_document(basis) | fitted


def blocks(release: Release, details: bool = False) -> list[Block]:
    return [
        *wording.opening(headline(release), release.release_time, sentences(release), warnings(release)),
        _figures(release),
        *(_other_models(release) if details else []),
        *basis_blocks(release.basis, release.terms),
    ]


def summary(release: Release, format: str, formulas: bool, details: bool) -> str:
    text = render(blocks(release, details), format)
    if not formulas:
        return text
    from srgm_symbolic.presentation.advice.release_formulas import formulas_summary

    return f"{text}\n\n{formulas_summary(release.warranty, release.terms, format)}"


def overview(releases: Sequence[Release]) -> Overview[Release]:
    """One line for each group of the data."""

    def when(release: Release, time: float | None) -> str:
        if time is None:
            return "none"
        return "now" if time == release.basis.earliest else release.basis.date(time) or wording.rough(time)

    def doubt(release: Release) -> str:
        found = [] if not release.growth or release.growth.is_growing else ["growth"]
        return ", ".join(
            [*found, *(["thin"] if release.is_thin else []), *(["model"] if release.disagrees else [])]
        )

    shared: list[Column[Release]] = [
        Column("total_cost", "Cost", wording.rough, read=lambda each: each.total_cost),
        Column("open_bugs", "Open", str, read=lambda each: each.basis.data.open if each.basis.data else None),
        Column("doubts", "Doubts", read=doubt),
    ]
    shown: list[Column[Release]] = [
        Column("release", "Release", str, read=lambda each: when(each, each.release_time)),
        Column(
            "cautious",
            "Cautious",
            str,
            read=lambda each: when(each, each.cautious_release_time) if each.terms.has_requirement else None,
        ),
        *shared,
    ]
    csv: list[Column[Release]] = [
        Column("release_time", read=lambda each: each.release_time),
        Column("release_date", read=lambda each: each.basis.date(each.release_time)),
        Column("testing_needed", read=lambda each: each.testing_needed),
        Column("cautious_release_time", read=lambda each: each.cautious_release_time),
        *shared,
    ]
    legend = (
        "Each group is held to the same terms. Doubts: growth, where failures are not clearly slowing "
        "down; thin, where few failures fix the present rate; model, where the combined forecast disagrees."
    )
    used = [column for column in shown if any(column.read(each) is not None for each in releases)]
    return Overview(used, csv, [Paragraph(legend)], "advised")


def headline(release: Release) -> str:
    if release.basis.is_combined:
        return combined_release.headline(release)
    if release.release_time is not None:
        return wording.release_headline(release.basis, release.release_time)
    return "No time meets the requirement" if release.decided_by == "infeasible" else "No time is cheapest"


def sentences(release: Release) -> list[str]:
    """The answer, a paragraph each."""
    data = release.basis.data
    answer = " ".join(combined_release.sentences(release)) if release.basis.is_combined else reason(release)
    return [answer, *_interval(release), *wording.assumptions(data), *wording.open_bugs(data)]


def basis_blocks(basis: Basis, terms: Terms, swept: Sequence[str] = ()) -> list[Block]:
    """The model, the terms and the data."""
    names = TERMS if terms.has_costs else ("mission", "reliability")
    values = {name: getattr(terms, name) for name in names if name not in swept}
    given = [f"{TERMS[name]} {as_given(value)}" for name, value in values.items() if value is not None]
    if terms.has_costs:
        given.append(f"{'with' if terms.growth else 'no'} reliability growth after release")
    return [
        Paragraph(wording.model_sentence(basis, swept)),
        *([Paragraph(f"Terms: {', '.join(given)}.")] if given else []),
        *(data_blocks(basis.data) if basis.data else []),
    ]


def reliability_text(reliability: float) -> str:
    """With enough digits to tell it from 1."""
    nines = -math.floor(math.log10(max(1 - reliability, 1e-13)))
    return f"{reliability:.{max(5, nines + 2)}g}"


def _interval(release: Release) -> list[str]:
    is_surely_now = release.basis.is_combined and release.cautious_release_time == release.basis.earliest
    if is_surely_now or not (interval := release.testing_needed_interval):
        return []
    (least, most), basis = interval, release.basis
    name = f"{percent(release.level)} {'interval' if basis.is_combined else 'profile-likelihood interval'}"
    write = wording.rough if basis.is_combined else further
    if most == 0:
        if basis.is_combined:
            return []
        return [f"No more testing is needed anywhere in the {name} of this model."]
    if most == math.inf:
        lower = f"at least {duration(least, basis.data, write)}" if least else "perhaps none"
        span = f"{lower}, and the data put no upper limit on it"
    else:
        first, last = (basis.date(basis.earliest + end) for end in interval)
        span = f"{write(least)} to {duration(most, basis.data, write)}"
        span += f", for a release between {first} and {last}" if first and last else ""
    return [f"Testing still needed{'' if basis.is_combined else ' if this model is right'} ({name}): {span}."]


def _figures(release: Release) -> Table:
    found, terms, is_combined = release.decision, release.terms, release.basis.is_combined
    # Seven digits are for comparison with a paper. The combined forecast has not that many.
    write = wording.rough if is_combined else precise
    numbers = {
        "Release time": found.release_time,
        "Cautious release time": release.cautious_release_time if is_combined else None,
        "Total cost": found.total_cost,
        "Of that, testing": found.testing_cost,
        "Of that, warranty": found.warranty_cost,
    }
    rows = [[title, write(value)] for title, value in numbers.items() if value is not None]
    if found.reliability is not None:
        rows.append(
            ["Reliability at release", (chance if is_combined else reliability_text)(found.reliability)]
        )
    if terms.has_requirement:
        spans = [
            f"from {write(first)} on" if last == math.inf else f"{write(first)} to {write(last)}"
            for first, last in found.feasible
        ]
        rows.append(["Requirement met", _some(spans, 2) or "never"])
    if terms.has_costs and found.decided_by not in ("cost", "earliest"):
        time, cost, least = found.cost_optimal_time, found.least_cost, "none"
        if time is not None and cost is not None and math.isfinite(cost):
            least = f"{write(cost)} at {write(time)}"
        rows.append(["Least cost of all", least])
    if found.cost_maxima:
        rows.append(["Cost peaks at", _some([*map(write, found.cost_maxima)], 3)])
    if dips := [time for time in found.cost_minima if time != found.cost_optimal_time]:
        rows.append(["Cost has a local minimum at", _some([*map(write, dips)], 3)])
    csv = {
        "model": release.model and release.model.name,
        "release_time": found.release_time,
        "release_date": release.basis.date(found.release_time),
        "testing_needed": release.testing_needed,
        "total_cost": found.total_cost,
        "testing_cost": found.testing_cost,
        "warranty_cost": found.warranty_cost,
        "reliability": found.reliability,
        "cost_optimal_time": found.cost_optimal_time,
        "least_cost": found.least_cost,
        "decided_by": found.decided_by,
    }
    if is_combined:
        csv |= {"method": release.method, "cautious_release_time": release.cautious_release_time}
    return Table("<>", [["Quantity", "Value"], *rows], strict([[*csv], [*csv.values()]]))


def _other_models(release: Release) -> list[Block]:
    basis = release.basis
    if not release.other_models:
        return []
    rows = [["Model", "AIC", "Release", "More testing", "Total cost"]]
    for fit, own in sorted(release.other_models, key=lambda pair: round(pair[0].aic or 0.0, 6)):
        if own is None:
            cells = [wording.NO_ESTIMATE.get(fit.edge, "out of range"), "", ""]
        elif (time := own.release_time) is None:
            cells = [NO_TIME[own.decided_by], "", ""]
        else:
            cost = "" if own.total_cost is None else precise(own.total_cost)
            cells = [wording.date_or_time(basis, time), further(time - basis.earliest), cost]
        rows.append([fit.model.name, f"{fit.aic:.2f}", *cells])
    width = 5 if release.terms.has_costs else 4
    return [
        Paragraph("Each model that fits about as well as the best would, by itself, advise:"),
        Table("<>>>>"[:width], [row[:width] for row in rows]),
    ]


def _some(entries: list[str], most: int) -> str:
    return listed(
        entries if len(entries) <= most else [*entries[: most - 1], f"{len(entries) - most + 1} more"]
    )
