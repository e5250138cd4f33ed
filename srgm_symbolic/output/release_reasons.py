"""Why a release time is what it is, and what to beware of, written from its JSON document."""

import math

from srgm_symbolic.output.columns import Document
from srgm_symbolic.wording import counted, listed

# A release this many times later than the end of observation rests on the model more than on the data.
_FAR = 3.0
_STEEP = math.log(100)


def number(value: float) -> str:
    return f"{value:.0f}" if 1e7 <= value < 1e12 else f"{value:.7g}"


def reason(release: Document) -> str:
    decided_by, goal = release["decided_by"], _goal(release)
    if decided_by == "infeasible":
        return f"No time {_from_when(release)} on gives {goal}, however long testing goes on."
    if decided_by == "falling_cost":
        cause = "discounting rewards every delay" if release["terms"]["test_cost"] else "testing is free"
        return (
            f"The cost falls for ever, towards {number(release['limiting_cost'])}, since {cause}. "
            f"No time {'that meets the requirement ' * bool(goal)}is cheaper than that, so none is best."
        )
    sentences = [
        _with_costs(release) if release["total_cost"] is not None else _by_reliability_alone(release)
    ]
    return " ".join([*sentences, *_deadline(release)])


def warnings(release: Document) -> list[str]:
    time, data, found = release["release_time"], release["data"], []
    stalled = [each["model"] for each in release.get("other_models", ()) if each["edge"] == "no_growth"]
    found += no_growth_warning(stalled)
    if release["intensity_rises_later"]:
        found.append(
            "The model expects the failure intensity to rise after this release. "
            "The failures are then still to come, and have not been tested out."
        )
    if data and time is not None and time > _FAR * data["end"]:
        found.append(
            f"The release comes {time / data['end']:.3g} times as late as the end of the data, so it rests "
            "on the model's tail. Fit again as testing goes on."
        )
    terms = release["terms"]
    if terms["discount"] * max(time or 0.0, release["earliest"], terms["warranty"] or 0.0) > _STEEP:
        found.append(
            f"A discount rate of {terms['discount']:g} leaves under 1% of a cost by the end of the warranty. "
            "The rate is for each unit of time, not for each year."
        )
    if release["searched_until"] is not None:
        found.append(
            "The failure intensity keeps swinging, and was followed only until "
            f"{release['searched_until']:.4g}. Nothing is known of later times."
        )
    return found


def no_growth_warning(models: list[str]) -> list[str]:
    if not models:
        return []
    names = listed(models) if len(models) < 4 else f"{counted(len(models), 'model')}, among them {models[0]},"
    verbs = (
        "fits about as well or better, and sees"
        if len(models) == 1
        else "fit about as well or better, and see"
    )
    return [f"Do not rely on any release time: {names} {verbs} no reliability growth yet."]


def _with_costs(release: Document) -> str:
    time, free, goal = release["release_time"], release["cost_optimal_time"], _goal(release)
    met = f", and it meets the requirement, {goal}" * bool(goal)
    if release["decided_by"] == "cost":
        return f"Cost decides: no time is cheaper than {number(time)}{met}."
    if release["decided_by"] == "earliest":
        return f"More testing does not pay: no later time is cheaper than {_now(release)}{met}."
    if free is None:
        missed = "Cost alone would put the release off for ever, but late times do not give"
    else:
        when = "now" if release["data"] and free == release["earliest"] else f"at {number(free)}"
        missed = f"Cost alone would release {when}, but that does not give"
    return f"Reliability decides. {missed} {goal}. Of the times that do, {number(time)} is the cheapest."


def _by_reliability_alone(release: Document) -> str:
    time, (first, *_) = release["release_time"], release["feasible"]
    when = _from_when(release) if release["decided_by"] == "earliest" else f"from {number(time)}"
    lasting = " on" * (_stretch(release)[1] is None)
    sentence = f"Reliability alone decides: the model gives {_goal(release)} {when}{lasting}."
    if first[0] == time:
        return sentence
    return (
        f"{sentence} It also does from {number(first[0])} to {number(first[1])}, but that is not safe: "
        "the failures have yet to peak, and the requirement is lost again."
    )


def _deadline(release: Document) -> list[str]:
    if (last := _stretch(release)[1]) is None:
        return []
    if again := [first for first, _ in release["feasible"] if first > last]:
        return [f"The requirement is lost at {number(last)}, and not met again until {number(again[0])}."]
    return [f"The latest time that meets the requirement is {number(last)}."]


def _stretch(release: Document) -> list[float | None]:
    return next(span for span in reversed(release["feasible"]) if span[0] <= release["release_time"])


def _goal(release: Document) -> str:
    terms = release["terms"]
    if terms["reliability"] is None:
        return ""
    return f"a reliability of {terms['reliability']:.15g} over a mission of {terms['mission']:g}"


def _now(release: Document) -> str:
    return "now" if release["data"] else "time 0"


def _from_when(release: Document) -> str:
    return f"from {_now(release)}"
