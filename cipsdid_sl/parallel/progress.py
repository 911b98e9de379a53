"""Showing how far a run is: a bar on a terminal or in a notebook, and plain lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

Advance = Callable[[int], None]  # one more job has ended, out of this many in all
SECONDS_BETWEEN_LINES = 30


def _can_redraw() -> bool:
    """Whether a line can be redrawn, as on a terminal or in a notebook."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return hasattr(shell, "kernel") or sys.stderr.isatty()


class _Lines:
    """A line at the start, one at the end, and an occasional one between."""

    def __init__(self, label: str, total: int, delay: float):
        self._label = label
        self._done = 0
        self._started = monotonic()
        self._due = self._started + delay
        self._has_written = False
        if not delay:
            self._write(total)

    def __call__(self, total: int) -> None:
        self._done += 1
        if monotonic() >= self._due or (self._done == total and self._has_written):
            self._write(total)

    def _write(self, total: int) -> None:
        now = monotonic()
        elapsed = timedelta(seconds=round(now - self._started))
        line = f"{self._label}: {self._done} of {total} done after {elapsed}"
        print(line, file=sys.stderr, flush=True)
        self._due = now + SECONDS_BETWEEN_LINES
        self._has_written = True


@contextmanager
def shown_progress(label: str, total: int, delay: float | None) -> Iterator[Advance]:
    """Yield a function that advances a display, shown after `delay` seconds; never if None."""
    if delay is None or sys.stderr is None:
        yield lambda total: None
    elif _can_redraw():
        # As text, since a widget needs an extension, and is not saved with a notebook.
        from tqdm import tqdm

        with tqdm(total=total, desc=label, file=sys.stderr, unit="", delay=delay) as bar:

            def advance(total: int) -> None:
                bar.total = total
                bar.update()

            yield advance
    else:
        yield _Lines(label, total, delay)
