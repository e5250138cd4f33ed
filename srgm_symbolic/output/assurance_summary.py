"""An assured release in words and tables, written from its JSON document."""

import math

from srgm_symbolic.output.blocks import Block, Heading, Paragraph, Table
from srgm_symbolic.output.fit_summary import Document, data_blocks
from srgm_symbolic.wording import counted, listed

_NO_ESTIMATE = {"no_growth": "sees no growth", "no_total": "no finite estimate"}


def reason(assurance: Document) -> str:
    goal = f"a reliability of {assurance['reliability']:.12g} over a mission of {assurance['mission']:g}"
    needed, now = assurance["faults_to_correct"], "now" if assurance["data"] else "at the start"
    if needed is None:
        early = f" It is met {now}, but the hazard then rises." * assurance["met_at_start"]
        return f"No number of corrections gives {goal} for good, so no confidence can be reached.{early}"
    if not needed:
        return f"No correction is needed: the model has {goal} from the start."
    need = f"{counted(needed, 'fault')} must be corrected{' in all' * bool(assurance['data'])} for {goal}"
    wanted = f"{assurance['confidence']:.12g}"
    if assurance["release_time"] is None:
        if assurance["highest_confidence"] > assurance["confidence"]:
            return f"{need}. A confidence of {wanted} needs a time beyond the range of floating point."
        return (
            f"{need}, and testing may never find that many. A confidence of {wanted} cannot be reached: "
            f"the highest is {_rounded_down(assurance['highest_confidence'])}."
        )
    if assurance["testing_needed"] == 0:
        return f"{need}, and with a confidence of {wanted} they have been."
    early = f" The requirement also holds {now}, but is lost as the hazard rises." * assurance["met_at_start"]
    return f"{need}. By time {assurance['release_time']:.8g} they are, with probability {wanted}.{early}"


def assurance_blocks(assurance: Document) -> list[Block]:
    values = ", ".join(f"{name} = {value:.6g}" for name, value in assurance["parameters"].items())
    blocks: list[Block] = [
        Heading(headline(assurance), is_alert=assurance["release_time"] is None),
        Paragraph(assurance["reason"]),
        *(Paragraph(f"Warning: {warning}") for warning in assurance["warnings"]),
        _rules(assurance),
        Paragraph(
            "The older rule releases once the mean reliability is enough. "
            "The last column is the chance that the faults which must be corrected then are."
        ),
        Paragraph(f"Model: {assurance['model']}{values and ', with '}{values}."),
    ]
    if assurance["data"]:
        blocks += [*data_blocks(assurance["data"]), *_estimation_error(assurance), *_rivals(assurance)]
    return blocks + _check(assurance)


def answer(assurance: Document) -> list[str]:
    """The reason, and how far the estimates and the choice of model put it in doubt."""
    sentences = [assurance["reason"], *(block.text for block in _estimation_error(assurance))]
    if rivals := assurance["other_models"]:
        dated = sorted(
            (each for each in rivals if each["release_time"]), key=lambda each: each["release_time"]
        )
        views = [f"give {' to '.join(dict.fromkeys(map(_moment, [dated[0], dated[-1]])))}"] if dated else []
        views += ["give no time"] * (len(dated) < len(rivals))
        sentences.append(f"Other models that fit about as well {', or '.join(views)}.")
    return sentences


def headline(assurance: Document) -> str:
    if assurance["release_time"] is None:
        return "No release time gives this assurance"
    if assurance["testing_needed"] == 0 or assurance["release_time"] == 0:
        return "Release now"
    when = f"at time {assurance['release_time']:.8g}"
    when = f"on {assurance['release_date']}" if assurance["release_date"] else when
    if assurance["testing_needed"] is None:
        return f"Release {when}"
    unit = assurance["data"].get("unit") or "units of time"
    return f"Release {when}, after {assurance['testing_needed']:.5g} more {unit} of testing"


def _rules(assurance: Document) -> Table:
    older, time = assurance["older_rule"], assurance["release_time"]
    chance = assurance["highest_confidence"] if time is None else assurance["confidence"]
    if assurance["faults_to_correct"] == 0 or assurance["testing_needed"] == 0:
        chance = None if assurance["faults_to_correct"] else 1.0
    values = [
        ["assured", assurance["faults_to_correct"], None, time, chance],
        ["older", None, older["failures"], older["release_time"], older["probability"]],
    ]
    delivers = f"at least {assurance['confidence']:.12g}" if chance is None else _rounded_down(chance)
    rows = [
        ["Rule", "Wait for", "Release at", "Delivers"],
        [
            "assured",
            "" if (needed := assurance["faults_to_correct"]) is None else counted(needed, "correction"),
            _moment(assurance),
            f"at most {delivers}" if time is None else delivers,
        ],
        [
            "older",
            "" if (failures := older["failures"]) is None else f"{round(failures, 1):.15g} failures",
            _moment(older),
            "" if older["probability"] is None else f"{older['probability']:.4f}",
        ],
    ]
    header = ["rule", "faults_to_correct", "failures", "release_time", "probability"]
    return Table("<>>>", rows, [header, *values])


def _moment(entry: Document) -> str:
    return entry["release_date"] or (
        "never" if entry["release_time"] is None else f"{entry['release_time']:.8g}"
    )


def _rounded_down(chance: float) -> str:
    """To enough digits to tell it from 1, and never up: the confidence shown can be reached."""
    if not 1e-4 < chance < 1:
        return f"{chance:.2g}"
    digits = min(max(5, 2 - math.floor(math.log10(1 - chance))), 15)
    return f"{math.floor(chance * 10**digits + 1e-6) / 10**digits:.{digits}g}"


def _estimation_error(assurance: Document) -> list[Paragraph]:
    if not (interval := assurance["reliability_interval"]) or None in interval:
        return []
    return [
        Paragraph(
            "The confidence takes the estimates as exact. Allowing for their error, the reliability at "
            f"release is between {interval[0]:.4g} and {interval[1]:.4g} "
            f"({100 * assurance['level']:g}% interval)."
        )
    ]


def _rivals(assurance: Document) -> list[Block]:
    if not (rivals := assurance["other_models"]):
        return []
    rows = [["Model", "AIC", "Corrections", "Release at", "Highest confidence"]]
    for rival in rivals:
        has_answer = rival["highest_confidence"] is not None
        rows.append(
            [
                rival["model"],
                f"{rival['aic']:.2f}",
                "" if rival["faults_to_correct"] is None else str(rival["faults_to_correct"]),
                _moment(rival) if has_answer else _NO_ESTIMATE.get(rival["edge"], "beyond the limits"),
                _rounded_down(rival["highest_confidence"]) if has_answer else "",
            ]
        )
    blocks: list[Block] = [Paragraph("Other models fit about as well, and give:"), Table("<>>>>", rows)]
    if stalled := [rival["model"] for rival in rivals if rival["edge"] == "no_growth"]:
        names = listed(stalled) if len(stalled) < 4 else f"{len(stalled)} of them"
        blocks.append(
            Paragraph(f"Warning: by {names}, there is no growth yet. Do not rely on any release time.")
        )
    return blocks


def _check(assurance: Document) -> list[Block]:
    if not (check := assurance.get("check")):
        return []
    in_floats = "no number" if check["float64"] is None else f"{check['float64']:.10g}"
    return [
        Paragraph(
            f"Check in mpmath: at the release time the symbolic sum G_n settles at {check['settled']}, with "
            f"{check['working_digits']} working digits. Its condition number is {check['condition_number']}, "
            f"which costs {check['digits_lost']:.1f} digits; float64 has 16, and gives {in_floats}."
        )
    ]
