"""A count of the arithmetic spent on one claim, so that a hard claim ends alike on every machine."""

import threading

# A step is one operation at ordinary precision, and takes about ten microseconds.
_STEPS = 1_000_000


class Exhausted(Exception):
    """The claim has had its share of arithmetic."""


class _Meter(threading.local):
    left: float = _STEPS


_meter = _Meter()


def renew() -> None:
    _meter.left = _STEPS


def leave_at_most(steps: float) -> None:
    _meter.left = min(_meter.left, steps)


def spend(steps: float) -> None:
    _meter.left -= steps
    if _meter.left < 0:
        raise Exhausted
