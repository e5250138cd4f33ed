"""The backlog of open bugs in words and a table, and as JSON."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from srgm_symbolic.analyses.fixes import Backlog
from srgm_symbolic.data.failure_data import Floats
from srgm_symbolic.inference.asymptotic import Band
from srgm_symbolic.presentation.blocks import Block, Paragraph, Table
from srgm_symbolic.presentation.columns import Column, Document, table
from srgm_symbolic.presentation.data_text import data_blocks
from srgm_symbolic.presentation.documents import data_document
from srgm_symbolic.presentation.groups import Overview
from srgm_symbolic.presentation.numbers import duration, number, percent, span, unit
from srgm_symbolic.wording import counted

# The text shows the counts at about this many times. CSV and JSON have every change, up to a limit.
_ROWS, _MOST_ROWS = 8, 2000


def document(backlog: Backlog) -> Document:
    def estimate(band: Band) -> Document:
        return {"estimate": band.estimate, "interval": band[1:]}

    def ahead(band: Band | None) -> Document | None:
        return None if band is None else estimate(band) | {"date": _date(backlog, float(band.estimate))}

    times, (ages, shares), (found, fixed) = changes(backlog), backlog.survival, backlog.recent
    return {
        "data": data_document(backlog.data),
        "level": backlog.level,
        "end": backlog.fixes.end,
        "recent": {"start": backlog.recent_start, "found": found, "fixed": fixed},
        "time_to_fix": {
            "median": estimate(backlog.time_to_fix()),
            "nine_in_ten": estimate(backlog.time_to_fix(0.9)),
            "survival": dict(
                zip(("age", "open", "lower", "upper"), map(_thinned, (ages, *shares)), strict=True)
            ),
        },
        "time_to_work_off": ahead(backlog.time_to_work_off),
        "time_to_last_fix": ahead(backlog.time_to_last_fix),
        "time_to_clear": ahead(backlog.time_to_clear),
        "history": {"time": times, **backlog.counts(times)._asdict()},
    }


def blocks(backlog: Backlog) -> list[Block]:
    found, fixed = backlog.recent
    recent = duration(backlog.fixes.end - backlog.recent_start, backlog.data)
    state = (
        f"{counted(backlog.fixes.found.size, 'bug')} found, {backlog.fixes.found.size - backlog.open} fixed, "
        f"{backlog.open} open. In the last {recent}: {found} found and {fixed} fixed."
    )
    times = changes(backlog)
    picks = np.searchsorted(times, np.linspace(0, backlog.fixes.end, _ROWS + 1)[1:], "right") - 1
    shown = _history(backlog, times[np.unique(picks[picks >= 0])])
    return [
        *map(Paragraph, [state, *_outlook(backlog), _time_to_fix(backlog)]),
        *data_blocks(backlog.data),
        Table(shown.align, shown.rows, _history(backlog, times).values),
    ]


def overview(backlogs: Sequence[Backlog]) -> Overview[Backlog]:
    def time(value: float) -> str:
        return "unknown" if value == math.inf else number(value)

    def clear(each: Backlog) -> str:
        if (band := each.time_to_clear) is None:
            return "unknown"
        return "not in sight" if band.estimate == math.inf else _with_limits(band)

    counts: list[Column[Backlog]] = [
        Column("found", "Found", str, read=lambda each: each.fixes.found.size),
        Column("fixed", "Fixed", str, read=lambda each: each.fixes.found.size - each.open),
        Column("open", "Open", str, read=lambda each: each.open),
        Column(
            "median_time_to_fix", "Median fix", time, read=lambda each: float(each.time_to_fix().estimate)
        ),
    ]

    def limit(index: int, key: str) -> Column[Backlog]:
        return Column(key, read=lambda each: float(band[index]) if (band := each.time_to_clear) else None)

    csv = [*counts, *map(limit, range(3), ("time_to_clear", "time_to_clear_lower", "time_to_clear_upper"))]
    legend = (
        f"Times are in {unit(backlogs[0].data)}. The time to fix allows for the bugs still open. The time to "
        f"clear takes bugs to be found and fixed at the recent pace, and has a "
        f"{percent(backlogs[0].level)} interval."
    )
    return Overview([*counts, Column("clear", "Clear in", str, read=clear)], csv, [Paragraph(legend)])


def changes(backlog: Backlog) -> Floats:
    """Each time at which a count changes, and the end."""
    fixes = backlog.fixes
    return _thinned(np.unique(np.concatenate([fixes.found, np.minimum(fixes.fixed, fixes.end), [fixes.end]])))


def _thinned(values: ArrayLike) -> Floats:
    size = np.size(values)
    return np.asarray(values)[np.linspace(0, size - 1, min(size, _MOST_ROWS)).round().astype(int)]


def _outlook(backlog: Backlog) -> list[str]:
    work, clear, interval = (
        backlog.time_to_work_off,
        backlog.time_to_clear,
        f"{percent(backlog.level)} interval",
    )
    if not backlog.open:
        return ["The backlog is clear."]
    if work is None or clear is None:
        return ["Too few bugs have been fixed to say when the backlog will clear."]

    def about(band: Band) -> str:
        if band.estimate == math.inf:
            return "too long to forecast"
        date = _date(backlog, time := float(band.estimate))
        limits = span([float(band.lower), float(band.upper)], endless="never")
        return (
            f"about {duration(time, backlog.data)} ({interval}: {limits}){f', around {date}' if date else ''}"
        )

    headline = (
        "no end to the backlog is in sight"
        if clear.estimate == math.inf
        else f"the backlog should clear in {about(clear)}"
    )
    bugs = counted(backlog.open, "open bug")
    known = f"At the recent pace of fixing, the {bugs} alone would take {about(work)}."
    if last := backlog.time_to_last_fix:
        known += f" If each stays open as long as others of its age did, the last will take {about(last)}."
    return [f"If bugs go on being found and fixed at that pace, {headline}.", known]


def _time_to_fix(backlog: Backlog) -> str:
    median, most = backlog.time_to_fix(), backlog.time_to_fix(0.9)
    if median.estimate == math.inf:
        return "The median time to fix is not known yet: too many bugs are still open."
    limits = span([float(median.lower), float(median.upper)])
    tail = "Too many are still open to say when nine in ten are."
    if most.estimate < math.inf:
        tail = f"Nine in ten are fixed within {duration(float(most.estimate), backlog.data)}."
    return (
        f"Allowing for the bugs still open, half are fixed within "
        f"{duration(float(median.estimate), backlog.data)} "
        f"({percent(backlog.level)} interval: {limits}). {tail}"
    )


def _history(backlog: Backlog, times: Floats) -> Table:
    counts, calendar = backlog.counts(times), backlog.data.calendar
    dates = [Column[int]("date", "Date", read=lambda row: calendar.text(times[row]))] if calendar else []
    columns = [
        Column[int]("time", "Time", "{:.5g}".format, read=times.item),
        *dates,
        *(
            Column[int](key, key.capitalize(), str, read=values.item)
            for key, values in counts._asdict().items()
        ),
    ]
    return table(columns, range(times.size))


def _with_limits(band: Band) -> str:
    limits = span([float(band.lower), float(band.upper)], endless="never")
    return f"{number(float(band.estimate))} ({limits})" if band.estimate else "clear"


def _date(backlog: Backlog, ahead: float) -> str | None:
    calendar = backlog.data.calendar
    when = calendar.date(backlog.fixes.end + ahead) if calendar and ahead < math.inf else None
    return when.date().isoformat() if when else None
