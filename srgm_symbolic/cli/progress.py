"""A line on the terminal that names the step under way, once a command has been silent for a moment."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

# Seconds of silence before the line appears. A quick command never loads the code that draws it.
_PATIENCE = 0.7


@dataclass
class _Step:
    description: str
    total: int | None = None
    done: int = 0


class _Line:
    """The command's thread keeps `steps`, and another thread draws the innermost of them."""

    def __init__(self) -> None:
        self.steps, self.lock = [_Step("Working")], threading.RLock()
        self._bar: Progress | None = None
        self._drawn: _Step | None = None
        self._silent_since = time.monotonic()

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._bar, self._silent_since = None, time.monotonic()

    def draw_until(self, finished: threading.Event) -> None:
        while not finished.wait(0.1):
            with self.lock:
                if time.monotonic() - self._silent_since > _PATIENCE:
                    self._draw(self.steps[-1])

    def _draw(self, step: _Step) -> None:
        from rich import console, progress

        if self._bar is None:
            self._bar = progress.Progress(
                *(progress.SpinnerColumn("line"), "{task.description}", progress.BarColumn(20)),
                *(progress.TaskProgressColumn(), progress.TimeElapsedColumn()),
                console=console.Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.start()
        if step is not self._drawn or not self._bar.task_ids:
            for task in self._bar.task_ids:
                self._bar.remove_task(task)
            self._bar.add_task(step.description, total=step.total)
            self._drawn = step
        self._bar.update(self._bar.task_ids[0], completed=step.done, refresh=True)


_line = _Line()


@contextmanager
def shown() -> Iterator[None]:
    """Draw the line meanwhile, if standard error is a terminal on which nobody is typing data."""
    is_typed = "-" in sys.argv and sys.stdin is not None and sys.stdin.isatty()
    if sys.stderr is None or not sys.stderr.isatty() or is_typed:
        yield
        return
    _line.clear()
    finished = threading.Event()
    drawing = threading.Thread(target=_line.draw_until, args=[finished], daemon=True)
    drawing.start()
    try:
        yield
    finally:
        finished.set()
        drawing.join()
        _line.clear()


@contextmanager
def cleared() -> Iterator[None]:
    """Keep the line out of the way of other output."""
    with _line.lock:
        _line.clear()
        yield


@contextmanager
def progress_bar(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Name a step. The function given takes the amount done."""
    step = _Step(description, total)
    _line.steps.append(step)
    try:
        yield lambda done: setattr(step, "done", done)
    finally:
        _line.steps.pop()
