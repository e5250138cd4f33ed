"""From a table's columns to failure data: times, counts per interval, or Musa's mixture."""

from dataclasses import dataclass

import numpy as np

from srgm_symbolic.data import ambiguity, checks
from srgm_symbolic.data.checks import Flags, Floats
from srgm_symbolic.data.crosschecks import compare, warn_of_censoring
from srgm_symbolic.data.failure_data import FailureData, ending_at, fields_of_rows, stops_of_gaps
from srgm_symbolic.data.headers import Role
from srgm_symbolic.data.table import NAMING_ADVICE, Column, Table
from srgm_symbolic.data.wording import listed, plain
from srgm_symbolic.errors import InputError

_PER_FAILURE = (Role.FAILURE_TIME, Role.GAP)
# In order of preference.
_INTERVAL_AXES = (Role.END, Role.ELAPSED, Role.LENGTH, Role.PERIOD, Role.TIME, Role.INTERVAL)


@dataclass(frozen=True)
class _Rows:
    """Every layout as consecutive intervals: where each stops, and whether a failure stops it."""

    stops: Floats
    counts: Floats
    timed: Flags
    axis: Column


def interpret(table: Table, end: float | None) -> FailureData:
    rows = _rows(table)
    fields = fields_of_rows(rows.stops, rows.counts, rows.timed, rows.axis.place)
    last = float(rows.stops[-1])
    if last == 0 and end is None:
        raise InputError(f"The observation in {table.name} has zero length, as every time is 0.")
    try:
        if end is None:
            return FailureData(*fields, last)
        return ending_at(FailureData(*fields, last or end), end)
    except InputError as error:
        raise InputError(f"In {table.name}: {error}") from None


def _rows(table: Table) -> _Rows:
    role = _count_role(table)
    if table.has(Role.INDICATOR):
        return _mixture(table, role)
    warn_of_censoring(table)
    if role is None:
        return _failure_times(table)
    counted, counts = _counts(table, role)
    if not table.has(*_PER_FAILURE):
        return _grouped(table, role, counted, counts)
    # Beside failure times, a count can only say "one failure" or number the failures.
    if (index := checks.first(counts != 1)) is not None and not _runs_from_one(counted.values):
        raise InputError(
            f"The value {counted.place(index)} counts failures per interval, but the table also has a time "
            "for each failure; remove one of the two, or name the time column 'end' or 'length'."
        )
    return _failure_times(table)


def _count_role(table: Table) -> Role | None:
    if table.has(Role.COUNT):
        return Role.COUNT
    vague = table.has(Role.NUMBER_OR_COUNT) and not table.has(*_PER_FAILURE)
    if vague and table.column(Role.NUMBER_OR_COUNT).name.lower() == "fault":
        return Role.NUMBER_OR_COUNT  # Musa's name for the count.
    if table.has(Role.CUMULATIVE_COUNT):
        return Role.CUMULATIVE_COUNT
    if vague and not _runs_from_one(table.column(Role.NUMBER_OR_COUNT).values):
        return Role.NUMBER_OR_COUNT
    return None


def _runs_from_one(values: Floats) -> bool:
    return np.array_equal(values, np.arange(1, values.size + 1))


def _counts(table: Table, role: Role) -> tuple[Column, Floats]:
    column = table.column(role)
    checks.check_counts(column.values, column.place)
    if role is Role.CUMULATIVE_COUNT:
        hint = "if these are failures per interval, name the column 'failures'"
        checks.check_order(column.values, "cumulative count", hint, column.place)
        return column, np.diff(column.values, prepend=0.0)
    return column, column.values


def _failure_times(table: Table) -> _Rows:
    axis, stops, timed = _failure_axis(table)
    for role in (Role.NUMBER, Role.NUMBER_OR_COUNT):
        compare(table, role, np.arange(1.0, stops.size + 1), axis)
    return _Rows(stops, np.zeros(stops.size), timed, axis)


def _failure_axis(table: Table) -> tuple[Column, Floats, Flags]:
    gap_role = Role.GAP if table.has(Role.GAP) else Role.INTERVAL
    if table.has(Role.FAILURE_TIME, Role.ELAPSED):
        axis, cumulative = table.column(Role.FAILURE_TIME, Role.ELAPSED), True
        # These may be interval ends, beside counts that are missing or have an unknown name.
        doubtful = axis.name.lower() == "t" or len(table.names) > 1
        if doubtful and not table.has(Role.FAILURE_TIME, gap_role, Role.NUMBER, Role.NUMBER_OR_COUNT):
            cumulative = ambiguity.holds_failure_times(table, axis)
    elif table.has(gap_role):
        axis, cumulative = table.column(gap_role), False
        regular = _runs_from_one(axis.values) or (axis.values == axis.values[0]).all()
        if gap_role is Role.INTERVAL and len(table.names) > 1 and axis.values.size > 2 and regular:
            raise _no_layout(table)  # Periods, beside counts under a name that is not known.
    elif table.has(Role.TIME, Role.PERIOD):
        axis = table.column(Role.TIME, Role.PERIOD)
        if not table.has(Role.TIME) and (len(table.names) > 1 or _runs_from_one(axis.values)):
            raise _no_layout(table)  # Weeks whose counts are missing or have an unknown name.
        checks.check_non_negative(np.append(axis.values[:-1], abs(axis.values[-1])), "time", axis.place)
        cumulative = ambiguity.holds_failure_times(table, axis)
    else:
        raise _no_layout(table)

    if not cumulative:
        stops, timed = stops_of_gaps(axis.values, axis.place)
        if table.has(gap_role):
            compare(table, Role.TIME, stops, axis, rounded=True)
        return axis, stops, timed
    hint = "sort the rows, or name the column 'time_between_failures' if it holds times between failures"
    checks.check_order(axis.values, "failure time", hint, axis.place)
    compare(table, gap_role, np.diff(axis.values, prepend=0.0), axis, rounded=True)
    return axis, axis.values, np.ones(axis.values.size, dtype=bool)


def _grouped(table: Table, role: Role, counted: Column, counts: Floats) -> _Rows:
    if role is not Role.CUMULATIVE_COUNT:
        compare(table, Role.CUMULATIVE_COUNT, np.cumsum(counts), counted)
        if not table.has(Role.CUMULATIVE_COUNT):
            ambiguity.warn_if_counts_look_cumulative(table, counted)
    if table.has(*_INTERVAL_AXES):
        axis, stops = _interval_axis(table, counted)
    else:
        table.refuse_dates()
        axis, stops = counted, np.arange(1.0, counts.size + 1)
        if len(table.names) > 1 + (role is not Role.CUMULATIVE_COUNT and table.has(Role.CUMULATIVE_COUNT)):
            table.warnings.append(
                f"No time column was recognised in {table.name} among {listed(table.names)}, so each row was "
                "read as one unit of time. Name a column 'end' or 'length' to give the intervals."
            )
    return _Rows(stops, counts, np.zeros(counts.size, dtype=bool), axis)


def _mixture(table: Table, role: Role | None) -> _Rows:
    indicator = table.column(Role.INDICATOR)
    timed = checks.as_flags(indicator.values, indicator.place)
    if role is Role.CUMULATIVE_COUNT:
        raise InputError(
            f"In {table.name}, {table.label(role)} may or may not include the failures that "
            f"{indicator.label} marks; give the failures inside each interval in a column 'failures'."
        )
    counted, counts = _counts(table, role) if role else (None, np.zeros(timed.size))
    if table.has(*_PER_FAILURE):
        axis, stops, _ = _failure_axis(table)
    elif table.has(*_INTERVAL_AXES):
        axis, stops = _interval_axis(table, counted)
    else:
        raise _no_layout(table)
    return _Rows(stops, counts, timed, axis)


def _interval_axis(table: Table, counted: Column | None) -> tuple[Column, Floats]:
    role = next(role for role in _INTERVAL_AXES if table.has(role))
    axis = table.column(role)
    checks.check_non_negative(axis.values, "time", axis.place)
    if role in (Role.TIME, Role.INTERVAL):
        cumulative = ambiguity.holds_interval_ends(table, axis, counted)
    else:
        cumulative = role is not Role.LENGTH
    if cumulative:
        stops = axis.values
        hint = "sort the rows, or name the column 'length' if it holds interval lengths"
        checks.check_order(stops, "interval end", hint, axis.place)
        compare(table, Role.LENGTH, np.diff(stops, prepend=0.0), axis, rounded=True)
    else:
        stops = checks.running_total(axis.values, "interval length", axis.place)
    if role is Role.PERIOD:
        _check_periods(table, axis, counted)
    compare(table, Role.START, np.append(0.0, stops[:-1]), axis, rounded=True)
    return axis, stops


def _check_periods(table: Table, axis: Column, counted: Column | None) -> None:
    if counted is not None and axis.values[0] == 0 and counted.values[0] > 0:
        raise InputError(
            f"The period {axis.place(0)} is 0 and has a count of {plain(counted.values[0])}, "
            "but testing starts at time 0; number the periods from 1."
        )
    ambiguity.warn_of_uneven_periods(table, axis)
    if table.has(Role.TIME):
        table.warnings.append(
            f"In {table.name}, time was taken from {axis.label} and not from {table.label(Role.TIME)}. "
            "To use the latter, name it 'end' if it is cumulative or 'length' if it is not."
        )


def _no_layout(table: Table) -> InputError:
    table.refuse_dates()
    return InputError(
        f"The columns of {table.name} ({listed(table.names)}) give neither failure times nor counts; "
        f"{NAMING_ADVICE}."
    )
