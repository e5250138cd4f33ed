"""A limit on the work that a sympy call may do.

Work is counted in Python calls by a trace function, which needs no signal and no second process. So
it works in any thread, in a notebook and on Windows, and a slow machine gets the same answers.
`time_limit` is the backstop for work that a count does not foresee.
"""

import inspect
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

Result = TypeVar("Result")
# These update what sympy has cached or set for everyone, and must not be left half way.
_UPDATING = ("sympy.core.facts", "sympy.core.parameters")
# The mathematics is in these, and none of them holds a lock or a file while it works.
_TIMED = (
    "sympy.",
    "mpmath.libmp.",
    *(f"srgm_symbolic.{layer}." for layer in ("estimation", "policies", "verification")),
)


class _Spent(BaseException):
    """Not an Exception, which sympy catches in many places."""


class OutOfTime(BaseException):
    """Raised inside `time_limit`. It passes through `within_budget`, so no cache keeps a cut-off result."""


class _Clock(threading.local):
    deadline: float | None = None


_clock = _Clock()


def within_budget(work: Callable[[], Result], calls: int) -> Result | None:
    """What `work` returns, or None if it needs more than `calls` calls or sympy gives up."""
    left = calls

    def count(frame: FrameType, event: str, argument: Any) -> None:
        nonlocal left
        left -= 1
        if left < 0 and _can_interrupt(frame, ("sympy.",), within_budget):
            raise _Spent
        if not left % 64:
            _watch_the_clock(frame, event, argument)

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Spent, Exception):
        # sympy signals "no closed form" with a dozen unrelated exception types.
        return None
    finally:
        sys.settrace(previous)


def time_limit(work: Callable[[], Result], seconds: float | None) -> Result:
    """What `work` returns. OutOfTime is raised if it is still running after `seconds`."""
    if seconds is None:
        return work()
    previous, outer = sys.gettrace(), _clock.deadline
    _clock.deadline = time.monotonic() + seconds
    sys.settrace(_watch_the_clock)
    try:
        return work()
    finally:
        sys.settrace(previous)
        _clock.deadline = outer


def _watch_the_clock(frame: FrameType, event: str, argument: Any) -> None:
    deadline = _clock.deadline
    if deadline is not None and time.monotonic() > deadline and _can_interrupt(frame, _TIMED, time_limit):
        raise OutOfTime


def _can_interrupt(frame: FrameType, packages: tuple[str, ...], start: Callable[..., Any]) -> bool:
    # An exception is swallowed in a generator being closed, and would leave an import half done.
    if frame.f_code.co_flags & inspect.CO_GENERATOR:
        return False
    if not frame.f_globals.get("__name__", "").startswith(packages):
        return False
    caller: FrameType | None = frame
    while caller is not None and caller.f_code is not start.__code__:
        if caller.f_code.co_name == "<module>" or caller.f_globals.get("__name__") in _UPDATING:
            return False
        caller = caller.f_back
    return True
