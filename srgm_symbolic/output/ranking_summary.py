"""A ranking as a table and a verdict in plain words, written from its JSON document."""

from srgm_symbolic.output.blocks import Block, Heading, Paragraph, Table
from srgm_symbolic.output.fit_summary import (
    STATUS_WORDS,
    Document,
    amount,
    check_verdict,
    data_blocks,
    fit_blocks,
    outlook,
)
from srgm_symbolic.wording import counted, listed

# Models whose AIC differs by less than this fit about equally well.
_CLOSE = 2.0
_EDGES = {
    "no_growth": ("no growth", "the model sees no reliability growth yet, and can give no count"),
    "no_total": ("no total", "the model sees failures slow down but not level off, and can give no count"),
    "simpler_model": ("simpler model", "the model turns into one with fewer parameters"),
    "unbounded_likelihood": ("unbounded", "the likelihood has no bound, for too few distinct failure times"),
}
# With more fits than this, only the recommended one is shown in full.
_FEW = 4


def ranking_blocks(ranking: Document) -> list[Block]:
    fits = ranking["fits"]
    blocks = data_blocks(ranking["data"])
    if len(fits) == 1:
        return blocks + fit_blocks(fits[0])
    best = next((fit for fit in fits if fit["status"] == "converged"), None)
    blocks.append(_table(fits))
    blocks += [
        Paragraph(f"Left out: {name}, because {why} (--set).") for name, why in ranking["skipped"].items()
    ]
    if len(fits) > _FEW:
        blocks += _problems(fits)
    for fit in fits:
        if fit is best or len(fits) <= _FEW:
            blocks += fit_blocks(fit)
    return [*blocks, Heading("Verdict"), *map(Paragraph, _verdict(fits, best))]


def _table(fits: list[Document]) -> Table:
    checked = any("check" in fit for fit in fits)
    rows = [["Model", "AIC", "Behind", "Log-likelihood", "Remaining", *["Checked"] * checked, "Status"]]
    for fit in fits:
        aic, value = fit["aic"], fit["log_likelihood"]
        remaining = "endless" if fit["remaining_faults"] is None else "unclear"
        if _has_usable_count(fit):
            remaining = amount(fit["remaining_faults"])
        rows.append(
            [
                fit["model"],
                *(["", ""] if aic is None else [f"{aic:.2f}", f"{abs(aic - fits[0]['aic']):.2f}"]),
                "" if value is None else f"{value:.4f}",
                remaining if fit["status"] == "converged" else "",
                *[check_verdict(fit["check"]) if "check" in fit else ""] * checked,
                STATUS_WORDS[fit["status"]] + (f" ({_EDGES[fit['edge']][0]})" if fit["edge"] else ""),
            ]
        )
    return Table("<" + ">" * (len(rows[0]) - 2) + "<", rows)


def _problems(fits: list[Document]) -> list[Block]:
    """The reasons that the table has no room for, each given once."""
    names: dict[str, list[str]] = {}
    for fit in fits:
        if fit["status"] in ("failed", "not_identifiable"):
            names.setdefault(fit["message"], []).append(fit["model"])
    edges = [
        f"({word}): {meaning}."
        for edge, (word, meaning) in _EDGES.items()
        if any(fit["edge"] == edge for fit in fits)
    ]
    opening = "With no finite estimate, the likelihood still rises as a parameter runs to its limit."
    legend = [Paragraph(" ".join([opening, *edges]))] if edges else []
    return [*legend, *(Paragraph(f"{listed(models)}: {message}") for message, models in names.items())]


def _verdict(fits: list[Document], best: Document | None) -> list[str]:
    first = fits[0]
    if best is None:
        reason = (
            f" Of {first['model']}, which comes first: {first['message']}" if first["aic"] is not None else ""
        )
        return [f"No model has a finite estimate on these data, so none is recommended.{reason}"]
    sentences = []
    if first is best:
        sentences.append(f"The best model by AIC is {best['model']}. It {outlook(best)}")
    else:
        sentences.append(
            f"{first['model']} has the lowest AIC, but cannot be recommended. {first['message']}"
        )
        sentences.append(
            f"The best model with an estimate is {best['model']}, {_behind(best, first)}. It {outlook(best)}"
        )
    close = [fit for fit in fits if fit["aic"] is not None and fit["aic"] < best["aic"] + _CLOSE]
    if stalled := [fit for fit in close if fit["edge"] == "no_growth"]:
        return [*sentences, f"Do not rely on any count: {_as_good(stalled)} no reliability growth yet."]
    counting = next(filter(_has_usable_count, fits), None)
    if counting is not None and counting is not best:
        sentences.append(
            f"The best model with a usable count is {counting['model']}, {_behind(counting, first)}. "
            f"It {outlook(counting)}"
        )
    counts = [fit["remaining_faults"] for fit in filter(_has_usable_count, close)]
    if len(counts) > 1 and amount(min(counts)) != amount(max(counts)):
        sentences.append(
            f"{len(counts)} models that give a count fit about equally well (within {_CLOSE:g} of AIC), "
            f"and their counts run from {amount(min(counts))} to {amount(max(counts))}."
        )
    if counting and (endless := [fit for fit in close if _has_no_total(fit)]):
        sentences.append(f"Treat any count with care: {_as_good(endless)} no end to the failures.")
    return sentences


def _has_usable_count(fit: Document) -> bool:
    """A count whose interval reaches a thousand times higher says nothing."""
    interval = fit["intervals"].get("wald", {}).get("remaining_faults")
    return bool(interval) and interval[1] is not None and interval[1] < 1000 * max(fit["remaining_faults"], 1)


def _has_no_total(fit: Document) -> bool:
    return fit["edge"] == "no_total" or (fit["status"] == "converged" and fit["remaining_faults"] is None)


def _behind(fit: Document, first: Document) -> str:
    gap = abs(fit["aic"] - first["aic"])
    return f"whose AIC is {gap:.1f} higher" + (", a clearly worse fit" if gap > 2 * _CLOSE else "")


def _as_good(fits: list[Document]) -> str:
    if len(fits) == 1:
        return f"{fits[0]['model']} fits about as well or better, and sees"
    return (
        f"{counted(len(fits), 'model')}, among them {fits[0]['model']}, fit about as well or better, and see"
    )
