"""An assured release in words, tables and JSON."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING

from srgm_symbolic.analyses.assure import Assurance
from srgm_symbolic.presentation.advice import wording
from srgm_symbolic.presentation.advice.combined_release import odds
from srgm_symbolic.presentation.blocks import Block, Paragraph, Table
from srgm_symbolic.presentation.columns import Document
from srgm_symbolic.presentation.data_text import data_blocks
from srgm_symbolic.presentation.numbers import percent
from srgm_symbolic.wording import counted

if TYPE_CHECKING:
    from srgm_symbolic.codegen.sums import SumCheck


def document(assurance: Assurance) -> Document:
    basis, older = assurance.basis, assurance.older_rule
    found = {
        **wording.basis_document(basis),
        **asdict(assurance.requirement),
        "faults_to_correct": assurance.faults_to_correct,
        "release_time": assurance.release_time,
        "release_date": basis.date(assurance.release_time),
        "testing_needed": assurance.testing_needed,
        "highest_confidence": assurance.highest_confidence,
        "met_at_start": assurance.policy.is_met_at_start,
        "older_rule": asdict(older) | {"release_date": basis.date(older.release_time)},
        "reason": reason(assurance),
    }
    if basis.fit is not None:
        others = [
            {
                **wording.candidate_document(fit),
                "faults_to_correct": policy and policy.faults_to_correct,
                "release_time": policy and policy.release_time,
                "release_date": policy and basis.date(policy.release_time),
                "highest_confidence": policy and policy.highest_confidence,
            }
            for fit, policy in assurance.other_models
        ]
        interval = assurance.reliability_interval
        found |= {"level": assurance.level, "reliability_interval": interval, "other_models": others}
        found |= {"chance_requirement_met": assurance.chance, "combined_disagrees": assurance.disagrees}
    return found | {"warnings": warnings(assurance)}


def blocks(assurance: Assurance) -> list[Block]:
    data = assurance.basis.data
    answer = [
        reason(assurance),
        *_estimation_error(assurance),
        *wording.assumptions(data),
        *wording.open_bugs(data),
    ]
    return [
        *wording.opening(headline(assurance), assurance.release_time, answer, warnings(assurance)),
        _rules(assurance),
        Paragraph(
            "The older rule releases once the mean reliability is enough. "
            "Delivers is the chance that enough faults have been corrected by the release."
        ),
        *_other_models(assurance),
        Paragraph(wording.model_sentence(assurance.basis)),
        *(data_blocks(data) if data else []),
    ]


def headline(assurance: Assurance) -> str:
    if (time := assurance.release_time) is None:
        return "No release time gives this assurance"
    return wording.release_headline(assurance.basis, time) if time else "Release now"


def reason(assurance: Assurance) -> str:
    asked, data, needed = assurance.requirement, assurance.basis.data, assurance.faults_to_correct
    goal, now = wording.goal(asked.reliability, asked.mission, data), "now" if data else "at the start"
    is_met = assurance.policy.is_met_at_start
    if needed is None:
        early = f" It is met {now}, but the hazard then rises." if is_met else ""
        return f"No number of corrections gives {goal} for good, so no confidence can be reached.{early}"
    if not needed:
        return f"No correction is needed: the model has {goal} from the start."
    need = f"{counted(needed, 'fault')} must be corrected{' in all' if data else ''} for {goal}"
    wanted = f"{asked.confidence:.12g}"
    if (time := assurance.release_time) is None:
        if assurance.highest_confidence > asked.confidence:
            return f"{need}. A confidence of {wanted} needs a time beyond the range of floating point."
        return (
            f"{need}, and testing may never find that many. A confidence of {wanted} cannot be reached: "
            f"the highest is {_rounded_down(assurance.highest_confidence)}."
        )
    if assurance.testing_needed == 0:
        return f"{need}, and with a confidence of {wanted} they have been."
    early = f" The requirement also holds {now}, but is lost as the hazard rises." if is_met else ""
    moment = wording.moment(assurance.basis, time)
    return f"{need}. With probability {wanted}, that is done by time {moment}.{early}"


def warnings(assurance: Assurance) -> list[str]:
    return [
        *wording.fit_warnings(assurance.basis, assurance.level),
        *assurance.policy.warnings,
        *wording.doubts(assurance.basis, assurance.release_time, "assured release"),
        *_disagreement(assurance),
    ]


def sentences(assurance: Assurance) -> list[str]:
    """The reason, and how far the estimates and the choice of model put it in doubt."""
    found = [reason(assurance), *_estimation_error(assurance), *_disagreement(assurance)]
    if others := assurance.other_models:
        times = sorted(policy.release_time for _, policy in others if policy and policy.release_time)
        ends = dict.fromkeys(wording.date_or_time(assurance.basis, time) for time in times[:1] + times[-1:])
        views = [f"give {' to '.join(ends)}"] if times else []
        views += ["give no time"] if len(times) < len(others) else []
        found.append(f"Other models that fit about as well {', or '.join(views)}.")
    return found


def check_paragraph(check: SumCheck) -> Paragraph:
    in_floats = f"{check.float64:.10g}" if math.isfinite(check.float64) else "no number"
    return Paragraph(
        f"Check in mpmath: at the release time the symbolic sum G_n settles at {check.settled}, with "
        f"{check.working_digits} working digits. Its condition number is {check.condition_number}, "
        f"which costs {check.digits_lost:.1f} digits; float64 has 16, and gives {in_floats}."
    )


def _rules(assurance: Assurance) -> Table:
    older, time, needed = assurance.older_rule, assurance.release_time, assurance.faults_to_correct
    confidence = assurance.requirement.confidence
    chance: float | None = assurance.highest_confidence if time is None else confidence
    if needed == 0 or assurance.testing_needed == 0:
        chance = None if needed else 1.0
    delivers = f"at least {confidence:.12g}" if chance is None else _rounded_down(chance)
    rows = [
        ["Rule", "Wait for", "Release at", "Delivers"],
        [
            "assured",
            "" if needed is None else counted(needed, "correction"),
            wording.date_or_time(assurance.basis, time),
            f"at most {delivers}" if time is None and chance else delivers,
        ],
        [
            "older",
            "" if older.failures is None else f"{round(older.failures, 1):.15g} failures",
            wording.date_or_time(assurance.basis, older.release_time),
            "" if older.probability is None else f"{older.probability:.4f}",
        ],
    ]
    values: list[list] = [
        ["rule", "faults_to_correct", "failures", "release_time", "probability"],
        ["assured", needed, None, time, chance],
        ["older", None, older.failures, older.release_time, older.probability],
    ]
    return Table("<>>>", rows, values)


def _rounded_down(chance: float) -> str:
    """To enough digits to tell it from 1, and never up: the confidence shown can be reached."""
    if not 1e-4 < chance < 1:
        return f"{chance:.2g}"
    digits = min(max(5, 2 - math.floor(math.log10(1 - chance))), 15)
    return f"{math.floor(chance * 10**digits + 1e-6) / 10**digits:.{digits}g}"


def _estimation_error(assurance: Assurance) -> list[str]:
    if not (interval := assurance.reliability_interval) or any(map(math.isnan, interval)):
        return []
    return [
        "The confidence takes the estimates as exact. Allowing for their error, the reliability at release "
        f"is between {interval.lower:.4g} and {interval.upper:.4g} ({percent(assurance.level)} interval)."
    ]


def _disagreement(assurance: Assurance) -> list[str]:
    if not assurance.disagrees or assurance.chance is None or (time := assurance.combined_time) is None:
        return []
    reached = (
        f"reaches that confidence {wording.wait(assurance.basis, time)}"
        if time < math.inf
        else "never reaches that confidence"
    )
    return [
        "The combined forecast, which does not take this model to be right, disagrees. It gives "
        "the requirement "
        f"a probability of {odds(assurance.chance)} at this release, and {reached}."
    ]


def _other_models(assurance: Assurance) -> list[Block]:
    rows = [["Model", "AIC", "Corrections", "Release at", "Highest confidence"]]
    for fit, policy in assurance.other_models:
        cells = ["", wording.NO_ESTIMATE.get(fit.edge, "beyond the limits"), ""]
        if policy is not None:
            cells = [
                "" if policy.faults_to_correct is None else str(policy.faults_to_correct),
                wording.date_or_time(assurance.basis, policy.release_time),
                _rounded_down(policy.highest_confidence),
            ]
        rows.append([fit.model.name, f"{fit.aic:.2f}", *cells])
    return [Paragraph("Other models fit about as well, and give:"), Table("<>>>>", rows)] if rows[1:] else []
