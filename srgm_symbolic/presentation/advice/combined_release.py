"""Release advice from the combined forecast, in words."""

import math

from srgm_symbolic.analyses.forecast.combined_predictor import CAUTIOUS
from srgm_symbolic.analyses.release.releases import Release
from srgm_symbolic.presentation.advice import growth, wording
from srgm_symbolic.presentation.numbers import percent


def when(release: Release) -> str:
    """The answer to "when can we release?", with whatever puts it in doubt."""
    time, trend = release.release_time, release.growth
    assert trend is not None
    doubt = growth.DOUBTS.get(trend.verdict)
    if time is None:
        return f"No date can be given yet: {doubt}" if doubt else "No date can be given yet"
    is_now = not release.testing_needed
    if trend.is_decaying:
        if not is_now:
            return f"No date can be trusted yet: {doubt}"
        return f"Not safely: {doubt}, though the present rate would do"
    doubts = [*(["the evidence is thin"] if release.is_thin else []), *([doubt] if doubt else [])]
    if not doubts and wording.is_far(release.basis, time):
        doubts = ["that is far beyond the data"]
    if not doubts and is_now and release.chance is not None and release.cautious_release_time != time:
        doubts = [f"it is only {odds(release.chance)} sure to meet the requirement"]
    return wording.in_brief(release.basis, time) + (f", but {' and '.join(doubts)}" if doubts else "")


def headline(release: Release) -> str:
    words = when(release)
    if words.startswith("Not safely"):
        return f"Release is not safe{words.removeprefix('Not safely')}"
    return words if words.startswith("No date") else f"Release {words[0].lower()}{words[1:]}"


def reason(release: Release) -> str:
    basis, time, goal = release.basis, release.release_time, wording.requirement(release.terms, release.basis)
    if release.decided_by == "infeasible":
        return f"The combined forecast sees no time within reach at which there is {goal}."
    if time is None:
        return (
            "By the combined forecast the cost goes on falling for as far as it can see, so no "
            "time is cheapest."
        )
    advised = wording.wait(basis, time)
    if release.decided_by == "reliability":
        free = release.cost_optimal_time
        cost = "" if free is None else f" Cost alone would release {wording.wait(basis, free)}."
        lead = "Reliability decides" if release.terms.has_costs else "The requirement sets the time"
        return f"{lead}: {goal} is as likely as not {advised}.{cost}"
    met = f"{goal} has a probability of {odds(release.chance or 0.0)}"
    if not release.terms.has_costs:
        return f"The requirement is probably met now: {met}."
    why = "More testing does not pay" if release.decided_by == "earliest" else "Cost decides"
    return f"{why}: it is cheapest to release {advised}{f', when {met}' if goal else ''}."


def sentences(release: Release) -> list[str]:
    """The advised time, the cautious one, and how wide the doubt is."""
    found, basis, trend = [reason(release)], release.basis, release.growth
    assert trend is not None
    if release.release_time is None:
        return found
    if not trend.is_growing and release.testing_needed:
        found[0] += " That takes the failure rate to start falling now, as on a typical project."
    if release.terms.has_requirement:
        sure, cautious = f"{percent(CAUTIOUS)} sure", release.cautious_release_time
        if cautious is None:
            found.append(f"The data allow no cautious time, at which the requirement is {sure} to hold.")
        elif cautious == release.release_time:
            found.append(f"That is the cautious time too: the requirement is at least {sure} to hold.")
        else:
            found.append(
                f"To be cautious, and {sure} of the requirement, release {wording.wait(basis, cautious)}."
            )
    return found


def odds(chance: float) -> str:
    """Rounded down, and never to certainty."""
    return f"{min(math.floor(100 * chance + 1e-9), 99)}%" if chance < 0.995 else "over 99%"
