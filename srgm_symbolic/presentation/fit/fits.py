"""One fit, in words and a table, and as JSON."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING

from srgm_symbolic.analyses.fit.fits import Fit
from srgm_symbolic.analyses.fit.ordering import measure_words
from srgm_symbolic.analyses.fit.storage import limit_as_json
from srgm_symbolic.inference.asymptotic import Interval, normal_quantile
from srgm_symbolic.inference.estimate import Status
from srgm_symbolic.presentation.blocks import Block, Heading, Paragraph, Table, render
from srgm_symbolic.presentation.columns import Document, p_value
from srgm_symbolic.presentation.data_text import data_blocks, with_unit
from srgm_symbolic.presentation.numbers import finite, per_unit, percent
from srgm_symbolic.presentation.strict_json import strict
from srgm_symbolic.wording import listed

if TYPE_CHECKING:
    from srgm_symbolic.inference.recheck import Check

STATUS_WORDS = {
    Status.CONVERGED: "converged",
    Status.NO_FINITE_MLE: "no finite estimate",
    Status.NOT_IDENTIFIABLE: "not identifiable",
    Status.FAILED: "failed",
}
# A check that confirms fewer digits of the log-likelihood than this has found a fault.
_ENOUGH_DIGITS = 6


def document(fit: Fit, level: float = 0.95, profile: bool = False) -> Document:
    normal_quantile(level)
    intensity, intervals = None, dict[str, Document]()
    if fit.is_converged:
        for method in _methods(profile):
            intervals[method] = {
                "parameters": fit.intervals(method, level),
                "remaining_faults": fit.remaining_faults_interval(method, level),
            }
        intensity, *intervals["wald"]["intensity"] = fit.band("intensity", fit.data.end, level=level)
    if bootstrap := fit.diagnostics.bootstrap:
        remaining = bootstrap.remaining_faults_interval(level)
        intervals["bootstrap"] = {
            "parameters": bootstrap.intervals(level),
            "remaining_faults": remaining if math.isfinite(remaining.lower) else None,
            "replicates": bootstrap.replicates,
            "without_estimate": bootstrap.without_estimate,
            "seed": bootstrap.seed,
        }
    tests = {"check": fit.diagnostics.check, "goodness_of_fit": fit.diagnostics.goodness}
    entries = {
        "model": fit.model.name,
        "kind": fit.model.kind,
        "mean_value": fit.model.family.text("mean_value"),
        fit.model.family.headline.name: _formula(fit),
        "status": fit.status.value,
        "message": fit.message,
        "warnings": fit.warnings,
        "parameters": fit.parameters,
        "fixed": list(fit.model.fixed),
        **asdict(fit.measures),
        "log_likelihood": fit.log_likelihood,
        "edge": fit.edge,
        "limits": {name: limit_as_json(limit) for name, limit in fit.limits.items()},
        "standard_errors": fit.standard_errors,
        "remaining_faults": fit.remaining_faults,
        "intensity": intensity,
        "level": level,
        "intervals": intervals,
    }
    if eic := fit.diagnostics.eic:
        entries |= {
            "eic": eic.value,
            "eic_bootstrap": {key: each for key, each in asdict(eic).items() if key != "value"},
        }
    return strict(entries | {key: asdict(test) for key, test in tests.items() if test})


def summary(fit: Fit, level: float, profile: bool, format: str) -> str:
    return render(blocks(fit, level, profile), format)


def blocks(fit: Fit, level: float = 0.95, profile: bool = True) -> list[Block]:
    return data_blocks(fit.data) + fit_blocks(fit, level, profile)


def fit_blocks(fit: Fit, level: float = 0.95, profile: bool = True) -> list[Block]:
    normal_quantile(level)
    found: list[Block] = [
        Heading(f"{fit.model.name}: {STATUS_WORDS[fit.status]}", is_alert=not fit.is_converged),
        Paragraph(_headline(fit)),
    ]
    if not fit.is_converged:
        found.append(Paragraph(fit.message))
    if fit.log_likelihood is not None:
        found += [parameter_table(fit, level, profile), Paragraph(_measures(fit))]
    if fit.is_converged:
        found += [Paragraph(f"This model {outlook(fit, level, profile)}"), *_intensity(fit, level)]
    found += [*_bootstrap_note(fit, level), *(Paragraph(f"Warning: {each}") for each in fit.warnings)]
    return found + _eic_note(fit) + _goodness_note(fit, level) + _check_note(fit.diagnostics.check)


def outlook(fit: Fit, level: float = 0.95, profile: bool = True) -> str:
    """The end of a sentence about a converged model: how many faults it expects to remain."""
    if (remaining := finite(fit.remaining_faults)) is None:
        return "expects failures never to run out, so it gives no count of remaining faults."
    sentence = f"expects {amount(remaining)} faults to remain"
    for method in reversed(_methods(profile)):
        if interval := fit.remaining_faults_interval(method, level):
            name = f"{percent(level)} {'profile' if method == 'profile' else 'delta-method'} interval"
            lower = amount(interval.lower)
            if finite(interval.upper) is None:
                return (
                    f"{sentence}, but the data put no upper limit on that number ({name}: {lower} or more)."
                )
            return f"{sentence} ({name} for that expectation: {lower} to {amount(interval.upper)})."
    return f"{sentence}."


def amount(faults: float) -> str:
    if faults < 0.05 or faults >= 1e7:
        return f"{faults:.2g}"
    return f"{faults:.1f}" if faults < 1000 else f"{faults:.0f}"


def limit_words(limit: float) -> str:
    return f"{limit:g}".replace("inf", "infinity")


def check_verdict(check: Check) -> str:
    if check.log_likelihood is None:
        return "not possible"
    return f"{check.digits} digits" + (" only" if check.digits < _ENOUGH_DIGITS else "")


def is_rejected(fit: Fit, level: float) -> bool:
    """Whether a goodness-of-fit test was made, and speaks against the model."""
    test = fit.diagnostics.goodness
    return test is not None and test.p_value <= round(1 - level, 12)


def parameter_table(fit: Fit, level: float = 0.95, profile: bool = True) -> Table:
    methods = _methods(profile) if fit.is_converged else ()
    intervals = {method.replace("wald", "Wald"): fit.intervals(method, level) for method in methods}
    if bootstrap := fit.diagnostics.bootstrap:
        intervals["bootstrap"] = {**bootstrap.intervals(level)}
    header = ["Parameter", "Estimate"]
    if intervals:
        header += ["Std. error", *(f"{percent(level)} {method}" for method in intervals)]
    rows = [header]
    for name, value in fit.parameters.items():
        row = [name, "not determined" if finite(value) is None else f"{value:.6g}"]
        if name in fit.limits:
            row[1] = f"runs to {limit_words(fit.limits[name])}"
        if name in fit.model.fixed:
            row[1] += " (fixed)"
        elif intervals:
            error = finite(fit.standard_errors[name])
            row += [
                "" if error is None else f"{error:.4g}",
                *(_span(each[name]) for each in intervals.values()),
            ]
        rows.append(row + [""] * (len(header) - len(row)))
    return Table("<" + ">" * (len(header) - 1), rows)


def _methods(profile: bool) -> tuple[str, ...]:
    return ("wald", "profile") if profile else ("wald",)


def _formula(fit: Fit) -> str:
    return fit.model.family.text(fit.model.family.headline.name)


def _headline(fit: Fit) -> str:
    """The formula comes last, since it may run over several lines."""
    before, _, after = fit.model.family.headline.text.partition("{}")
    label = f"{before.strip().capitalize()}{after}: " if after else before
    return label + _formula(fit)


def _measures(fit: Fit) -> str:
    label = "Highest log-likelihood reached" if fit.status == Status.NO_FINITE_MLE else "Log-likelihood"
    decimals = {"aic": 3, "aicc": 3, "bic": 3, "mse": 4, "r_squared": 4, "squared_correlation": 4}
    others = [
        f"{measure_words(key)} {value:.{places}f}"
        for key, places in decimals.items()
        if math.isfinite(value := fit.measure(key))
    ]
    return ", ".join([f"{label} {fit.log_likelihood:.6f}", *others]) + "."


def _span(interval: Interval | None) -> str:
    if interval is None:
        return ""
    lower, upper = map(finite, interval)
    if lower is None:
        return "any value" if upper is None else f"up to {upper:.4g}"
    if upper is None:
        return f"{lower:.4g} or more"
    # A narrow interval needs more digits to show that it is one.
    digits = next(
        (digits for digits in range(4, 12) if f"{lower:.{digits - 1}g}" != f"{upper:.{digits - 1}g}"), 4
    )
    return f"{lower:.{digits}g} to {upper:.{digits}g}"


def _intensity(fit: Fit, level: float) -> list[Block]:
    intensity, lower, upper = map(float, fit.band("intensity", fit.data.end, level=level))
    if not finite(intensity):
        return []
    return [
        Paragraph(
            f"The failure intensity is now {intensity:.4g} {per_unit(fit.data.unit)} ({percent(level)} band "
            f"{_span(Interval(lower, upper))}), so the MTTF is {with_unit(f'{1 / intensity:.4g}', fit.data)}."
        )
    ]


def _bootstrap_note(fit: Fit, level: float) -> list[Block]:
    if not (bootstrap := fit.diagnostics.bootstrap):
        return []
    note = f"Bootstrap of {bootstrap.replicates} replicates with seed {bootstrap.seed}"
    remaining = bootstrap.remaining_faults_interval(level)
    if math.isfinite(remaining.lower) and finite(fit.remaining_faults) is not None:
        note += f": remaining faults {_span(remaining)}"
    if bootstrap.without_estimate:
        note += f". {bootstrap.without_estimate} had no finite estimate, and count as extreme values"
    return [Paragraph(f"{note}.")]


def _eic_note(fit: Fit) -> list[Block]:
    if not (eic := fit.diagnostics.eic):
        return []
    source = f"{eic.replicates} simulated samples with seed {eic.seed}"
    if math.isinf(eic.value):
        return [Paragraph(f"EIC is infinite: a fit to one of {source} holds the real data impossible.")]
    return [
        Paragraph(
            f"EIC {eic.value:.6g}, give or take {eic.error:.2g}, from {source}. "
            f"Its penalty is {eic.bias:.3g}, where AIC counts {len(fit.model.parameters)}."
        )
    ]


def _goodness_note(fit: Fit, level: float) -> list[Block]:
    if not (test := fit.diagnostics.goodness):
        return []
    finding = "the data speak against" if is_rejected(fit, level) else "no evidence against"
    least = ", the least possible" if round(test.p_value * (test.replicates + 1)) == 1 else ""
    return [
        Paragraph(
            f"Goodness of fit: {finding} this model (Kolmogorov-Smirnov distance {test.statistic:.4f}, "
            f"{p_value(test.p_value)}{least} from {test.replicates} simulated samples that were fitted "
            f"afresh, seed {test.seed})."
        )
    ]


def _check_note(check: Check | None) -> list[Block]:
    if check is None:
        return []
    if check.log_likelihood is None:
        return [Paragraph("Check in mpmath: not possible, since the formulas cancel too far at this point.")]
    text = f"Check in mpmath: log-likelihood {check.log_likelihood}, which agrees to {check_verdict(check)}."
    if scores := [
        f"{name} {f'{score:.2g}' if math.isfinite(score) else 'out of range'} "
        f"({check.parameter_digits[name]} digits)"
        for name, score in check.score.items()
    ]:
        text += f" Score, with the digits of the estimate that it confirms: {listed(scores)}."
    return [Paragraph(text)]
