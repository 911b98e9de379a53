"""The one R session of this process, and the only code that touches rpy2.

Only `rpy2.rinterface` is used: it is the same in every supported version, and has no converters
to lose between threads.
"""

import logging
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from .binding import Problem, classify, explain_import_failure
from .errors import RError, RUnavailable
from .programs import SCRIPTS, find_program, home_setting

__all__ = ["SCRIPTS", "RError", "call", "find_program", "start", "start_problem"]

OUR_FUNCTIONS = ("superlearner.R", "describe.R", "weights.R", "short_stack.R", "parts.R")
LIBRARY_PATHS = ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH")
_LOCK = threading.RLock()  # R is not thread-safe


@contextmanager
def _process_left_as_it_was() -> Iterator[None]:
    """Restore Ctrl-C and the library path, in which starting R puts the system's folders first.

    Children of a Python that is not the system's would then load the system's libpython.
    """
    paths = {name: os.environ.get(name) for name in LIBRARY_PATHS}
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        for name, value in paths.items():
            os.environ[name] = value or ""  # also undoes what R has set behind Python's back
            if value is None:
                del os.environ[name]
        if on_interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)


def _embed_r() -> Any:
    logger = logging.getLogger("rpy2")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with _process_left_as_it_was(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(redefined by R|main thread|API mode).*")
            import rpy2  # noqa: F401  (alone, to tell its absence from that of a part)
            import rpy2.rinterface as rinterface
            from rpy2.rinterface_lib import embedded

            if not embedded.isinitialized():  # R would load the folder's .RData, and run its .First
                embedded.set_initoptions((*embedded.get_initoptions(), "--no-restore"))
            rinterface.initr()
    finally:
        logger.setLevel(level)
    return rinterface


@lru_cache(maxsize=1)
def start() -> tuple[Any, Any]:
    """rpy2's low-level interface, and the R environment that holds our functions."""
    os.environ.update(home_setting())
    try:
        rinterface = _embed_r()
    except Exception as error:
        raise RUnavailable(explain_import_failure(error)) from None
    code = "\n".join((SCRIPTS / name).read_text(encoding="utf-8") for name in OUR_FUNCTIONS)
    return rinterface, rinterface.evalr(f"local({{\n{code}\nenvironment()\n}})")


def start_problem() -> Problem | None:
    """What keeps rpy2 from starting R, if anything."""
    os.environ.update(home_setting())
    try:
        _embed_r()
    except Exception as error:
        return classify(error)
    return None


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Silence R's banners and progress lines. Its warnings and errors are collected in R."""
    from rpy2.rinterface_lib import callbacks

    before = callbacks.consolewrite_print, callbacks.consolewrite_warnerror
    callbacks.consolewrite_print = callbacks.consolewrite_warnerror = lambda text: None
    try:
        yield
    finally:
        callbacks.consolewrite_print, callbacks.consolewrite_warnerror = before


@contextmanager
def _interrupt_afterwards() -> Iterator[None]:
    """Hold Ctrl-C until R returns. Raised inside one of R's callbacks, it would be lost."""
    if threading.current_thread() is not threading.main_thread() or not callable(
        signal.getsignal(signal.SIGINT)
    ):
        yield
        return
    pressed = []
    before = signal.signal(signal.SIGINT, lambda *details: pressed.append(details))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def call(function: str, **arguments: Any) -> dict[str, Any]:
    """Call one of our R functions. Lists of text and arrays of numbers go in and come out.

    Values are passed as R objects, never pasted into R code.
    """
    with _LOCK:
        rinterface, functions = start()

        def to_r(value: Any) -> Any:
            if isinstance(value, list):
                return rinterface.StrSexpVector(value)
            flat = np.array(value, dtype=float).ravel(order="F")
            return rinterface.FloatSexpVector.from_memoryview(flat.data)

        def from_r(value: Any) -> Any:
            if isinstance(value, rinterface.FloatSexpVector):
                return np.array(value.memoryview(), dtype=float)
            return [str(item) for item in value]

        with _quiet_console(), _interrupt_afterwards():
            values = {name: to_r(value) for name, value in arguments.items()}
            reply = functions["respond"](functions[function], **values)
            result = {str(name): from_r(reply[i]) for i, name in enumerate(reply.names)}
    if "unavailable" in result:
        raise RUnavailable(result["unavailable"][0])
    if "error" in result:
        raise RError(result["error"][0])
    return result
