"""A limit on the work that a sympy call may do.

Work is counted in Python calls by a trace function, which needs no signal and no second process. So
it works in any thread, in a notebook and on Windows, and a slow machine gets the same answers.
"""

import inspect
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

Result = TypeVar("Result")


class _Spent(BaseException):
    """Not an Exception, which sympy catches in many places."""


def within_budget(work: Callable[[], Result], calls: int) -> Result | None:
    """What `work` returns, or None if it needs more than `calls` calls or sympy gives up."""
    left = calls

    def count(frame: FrameType, event: str, argument: Any) -> None:
        nonlocal left
        left -= 1
        if left < 0 and _can_interrupt(frame):
            raise _Spent

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Spent, Exception):
        # sympy signals "no closed form" with a dozen unrelated exception types.
        return None
    finally:
        sys.settrace(previous)


def _can_interrupt(frame: FrameType) -> bool:
    # An exception is swallowed in a generator being closed, and would leave an import half done.
    if frame.f_code.co_flags & inspect.CO_GENERATOR:
        return False
    if not frame.f_globals.get("__name__", "").startswith("sympy."):
        return False
    caller: FrameType | None = frame
    while caller is not None and caller.f_code is not within_budget.__code__:
        if caller.f_code.co_name == "<module>":
            return False
        caller = caller.f_back
    return True
