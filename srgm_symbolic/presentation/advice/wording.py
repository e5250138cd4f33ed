"""Wording that the two release policies share."""

from collections.abc import Sequence

from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.forecast.growth import growth_of
from srgm_symbolic.analyses.release.basis import Basis
from srgm_symbolic.data import FailureData
from srgm_symbolic.policies.warranty_terms import Terms
from srgm_symbolic.presentation.advice import growth
from srgm_symbolic.presentation.blocks import Block, Heading, Paragraph
from srgm_symbolic.presentation.columns import Document, estimates
from srgm_symbolic.presentation.covariates.plans import plan_document, plan_notes, plan_warnings
from srgm_symbolic.presentation.documents import data_document
from srgm_symbolic.presentation.numbers import as_given, duration, further, number, precise
from srgm_symbolic.wording import as_good, counted

NO_ESTIMATE: dict[str | None, str] = {"no_growth": "sees no growth", "no_total": "no finite estimate"}
# A release this many times later than the end of observation rests on the model more than on the data.
_FAR = 3.0


def basis_document(basis: Basis) -> Document:
    return {
        "method": basis.method,
        "model": basis.model and basis.model.name,
        "parameters": basis.parameters,
        "data": basis.data and data_document(basis.data),
        **(plan_document(basis.data) if basis.data else {}),
    }


def candidate_document(fit: Fit) -> Document:
    return {"model": fit.model.name, "aic": fit.aic, "status": fit.status.value, "edge": fit.edge}


def opening(headline: str, time: float | None, sentences: list[str], warnings: list[str]) -> list[Block]:
    return [
        Heading(headline, is_alert=time is None),
        *map(Paragraph, sentences),
        *(Paragraph(f"Warning: {warning}") for warning in warnings),
    ]


def release_headline(basis: Basis, time: float) -> str:
    needed = basis.testing_until(time)
    if needed == 0:
        return "Release now"
    when = f"on {date}" if (date := basis.date(time)) else f"at time {precise(time)}"
    more = "" if needed is None else f", after {duration(needed, basis.data, further)} of further testing"
    return f"Release {when}{more}"


def moment(basis: Basis, time: float) -> str:
    return precise(time) + (f" ({date})" if (date := basis.date(time)) else "")


def date_or_time(basis: Basis, time: float | None) -> str:
    """A release time for a table."""
    if time is None:
        return "never"
    return precise(time) if basis.calendar is None else basis.date(time) or "after 9999"


def goal(reliability: float, mission: float, data: FailureData | None) -> str:
    length = duration(mission, data, as_given) if data and data.unit else as_given(mission)
    return f"a reliability of {reliability:.15g} over a mission of {length}"


def requirement(terms: Terms, basis: Basis) -> str:
    """Empty where there is none."""
    if terms.reliability is None or terms.mission is None:
        return ""
    return goal(terms.reliability, terms.mission, basis.data)


def rough(amount: float, digits: int = 3) -> str:
    """For the combined forecast, which is not known to more digits."""
    return f"{float(f'{amount:.{digits}g}'):,.15g}"


def roughest(amount: float) -> str:
    """Two digits are all that a headline deserves."""
    return rough(amount, 2)


def in_brief(basis: Basis, time: float) -> str:
    """A release time as the answer to "when?"."""
    if not (needed := basis.testing_until(time)):
        return "Now"
    more = f"after about {duration(needed, basis.data, roughest)} more"
    return f"On {date}, {more}" if (date := basis.date(time)) else f"A{more[1:]}"


def wait(basis: Basis, time: float) -> str:
    if not (needed := basis.testing_until(time)):
        return "now"
    when = f"on {date}" if (date := basis.date(time)) else f"at time {rough(time)}"
    return f"{when}, after {duration(needed, basis.data, rough)} more"


def assumptions(data: FailureData | None) -> list[str]:
    """The effort that an answer takes to come, and the pace that turns hours of testing into dates."""
    if data is None:
        return []
    pace = data.calendar.pace if data.calendar else None
    dates = [f"Dates assume the recent pace of {duration(pace, data, number)} a week."] if pace else []
    return [*plan_notes(data), *dates]


def open_bugs(data: FailureData | None) -> list[str]:
    if data is None or data.open is None:
        return []
    if not data.open:
        return ["No known bug is open."]
    return [
        f"{counted(data.open, 'known bug')} {'is' if data.open == 1 else 'are'} still open. "
        "This advice counts "
        "only the failures not yet seen, and takes the known bugs to be fixed by the release."
    ]


def is_far(basis: Basis, time: float) -> bool:
    return basis.data is not None and time > _FAR * basis.data.end


def model_sentence(basis: Basis, swept: Sequence[str] = ()) -> str:
    if basis.is_combined or basis.model is None:
        return "This advice is from the combined forecast, if testing goes on as before."
    values = estimates({name: value for name, value in basis.parameters.items() if name not in swept})
    return f"Model: {basis.model.name}, with {values}." if values else f"Model: {basis.model.name}."


def fit_warnings(basis: Basis, level: float = 0.95) -> list[str]:
    """The fit's own warnings, after one that the data show no growth, if so."""
    if basis.ranking is None:
        return []
    found, own = (
        growth_of(basis.ranking, level),
        basis.fit.warnings if basis.fit and not basis.is_combined else (),
    )
    return [
        *([] if found.verdict == "growth" else [growth.sentence(found)]),
        *own,
        *plan_warnings(basis.ranking.data),
    ]


def doubts(basis: Basis, time: float | None = None, subject: str = "release") -> list[str]:
    """Warnings that other models see no growth, or that the release lies far beyond the data."""
    found = []
    stalled = [fit.model.name for fit in basis.candidates if fit.edge == "no_growth"]
    if stalled and not basis.is_combined:
        found.append(f"Do not rely on any release time: {as_good(stalled)} no reliability growth yet.")
    if basis.data and time is not None and is_far(basis, time):
        found.append(
            f"The {subject} needs {time / basis.data.end:.3g} times as much testing in all as there has been "
            "so far, so it is a long extrapolation. Fit again as testing goes on."
        )
    return found
