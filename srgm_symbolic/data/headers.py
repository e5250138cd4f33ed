"""What a column's name says about its content, and which row holds the names."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto

from srgm_symbolic.data.cells import is_number


class Role(Enum):
    FAILURE_TIME = auto()
    GAP = auto()  # time between failures
    NUMBER = auto()  # 1, 2, 3 beside the failures
    COUNT = auto()
    CUMULATIVE_COUNT = auto()
    START = auto()
    END = auto()
    LENGTH = auto()
    PERIOD = auto()  # week 1, week 2
    INDICATOR = auto()
    CENSORING = auto()
    DATE = auto()
    # These depend on the other columns.
    ELAPSED = auto()  # cumulative: failure times, or interval ends
    TIME = auto()  # cumulative or not
    INTERVAL = auto()  # a gap, or beside counts a length or an end
    NUMBER_OR_COUNT = auto()


_UNIT = r"(?:(?:milli)?second|sec|minute|min|hour|hr|day|week|month|year|cycle|run)s?|ms|[smhd]"
_PERIOD = r"(?:hour|day|week|month|quarter|year|sprint|period|iteration)"
_TIME = r"(?:time|(?:second|minute|hour|day|week|month|cycle|run)s)"
_COUNT = r"(?:failures|counts?|failures? counts?|(?:number|no|n) failures?)"
_PATTERNS = {
    Role.FAILURE_TIME: r"ft|(cumulative )?(failures? time|time (at )?failures?)",
    Role.GAP: (
        rf"if|tbf|{_TIME} (between failures?|since (last|previous) failure)"
        r"|inter (failure|arrival)( time| interval)?|failure interval( time)?"
    ),
    Role.NUMBER: r"fn|no|failure (number|no)",
    Role.COUNT: rf"fc|(new )?{_COUNT}( (per )?({_PERIOD}|interval))?|(daily|weekly|monthly) failures",
    Role.CUMULATIVE_COUNT: rf"cfc|cumulative( {_COUNT}| failure)?",
    Role.START: r"(interval |period )?start( time)?",
    Role.END: r"(interval |period )?end( time)?|end (interval|period)",
    Role.LENGTH: r"(interval |period )?(length|width|duration)|length (interval|period)",
    Role.PERIOD: rf"{_PERIOD}( number| no)?|interval (number|no)",
    Role.INDICATOR: r"indicator|ends in failure",
    Role.CENSORING: r"(is )?censor(ed|ing)?|event|status|type",
    Role.DATE: r"(failure |start |end )?(date( time)?|time stamp)",
    Role.ELAPSED: rf"t|cumulative {_TIME}",
    Role.TIME: rf"{_TIME}|ttf|time to failure",
    Role.INTERVAL: r"interval( time)?|time interval",
    Role.NUMBER_OR_COUNT: r"failure|number|n",
}
_SYNONYMS = {
    word: meaning
    for meaning, words in {
        "failure": "fault defect bug error",
        "failures": "faults defects bugs errors",
        "cumulative": "cum cumul accumulated total elapsed",
        "time": "times",
        "interval": "intervals",
        "number": "num nr",
        "": "of the found detected observed reported test testing working execution cpu",
    }.items()
    for word in words.split()
}
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LONGEST_NAME = 100


def recognise(name: str) -> tuple[Role, bool] | None:
    """The column's role, and whether the name gives it without a unit: `FT` outranks `FT (ms)`."""
    if len(name) > _LONGEST_NAME:
        return None
    name = unicodedata.normalize("NFKC", name)
    whole = _phrase(name)
    if role := _role(whole):
        return role, True
    bare = re.sub(rf"( in)? ({_UNIT})$", "", _phrase(_BRACKETED.sub(" ", name)))
    # What stood in brackets may be more than a unit, and change the meaning.
    if {"cumulative", "between", "since"} & (set(whole.split()) - set(bare.split())):
        return None
    return (role, False) if (role := _role(bare)) else None


def roles_in(row: Sequence[str]) -> dict[Role, list[int]]:
    """For each role in a header, the columns with the best claim to it."""
    exact: dict[Role, list[int]] = {}
    with_unit: dict[Role, list[int]] = {}
    for position, name in enumerate(row):
        if found := recognise(name):
            role, is_exact = found
            (exact if is_exact else with_unit).setdefault(role, []).append(position)
    return with_unit | exact


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The index of the row that names the columns, below any titles and export details."""
    header = None
    best: dict[Role, list[int]] = {}
    for index, row in enumerate(rows):
        numeric = {position for position, cell in enumerate(row) if is_number(cell)}
        under_names = any(numeric.intersection(positions) for positions in best.values())
        if under_names or (numeric and len(numeric) == sum(bool(cell.strip()) for cell in row)):
            break
        roles = roles_in(row)
        if not roles or (numeric and len(roles) < 2) or (best and is_units_row(row)):
            continue
        if len(roles) >= len(best):
            header, best = index, roles
    return header


def is_units_row(row: Sequence[str]) -> bool:
    cells = [cell.strip().casefold() for cell in row if cell.strip()]
    unit = rf"[(\[]?({_UNIT}|count|#|-)[)\]]?"
    return set(cells) != {"-"} and all(re.fullmatch(unit, cell) for cell in cells)


def _phrase(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    words = [_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", spaced.casefold())]
    # "failures (cumulative)" and "cumulative total failures" are "cumulative failures".
    front = ["cumulative"] if "cumulative" in words else []
    return " ".join(front + [word for word in words if word not in ("", "cumulative")])


def _role(phrase: str) -> Role | None:
    for role, pattern in _PATTERNS.items():
        # The second try is for words run together, as in FAILURETIME.
        if re.fullmatch(pattern, phrase) or re.fullmatch(pattern.replace(" ", ""), phrase):
            return role
    return None
