"""The one R session of this process, and the only code that touches rpy2.

Only `rpy2.rinterface` is used: it is the same in every supported version, and has no converters
to lose between threads.
"""

import logging
import os
import shutil
import signal
import threading
import warnings
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Iterator

import numpy as np

SCRIPTS = Path(__file__).with_name("R")
OUR_FUNCTIONS = ("superlearner.R", "describe.R")
_LOCK = threading.RLock()  # R is not thread-safe


class RUnavailable(Exception):
    """R, rpy2, a package or a wrapper is missing. The message names the remedy."""


class RError(Exception):
    """R ran, and stopped with an error."""


def find_program(name: str) -> str:
    """The path of R or Rscript, under R_HOME if that is set."""
    home = os.environ.get("R_HOME")
    found = shutil.which(name, path=os.path.join(home, "bin") if home else None)
    if found:
        return found
    if home:
        raise RUnavailable(
            f"R_HOME is {home!r}, but R is not there. Unset it, or set it to what `R RHOME` prints."
        )
    raise RUnavailable(
        "R was not found. Install R and put it on the PATH (or set R_HOME to its folder), "
        "then run `cipsdid setup-r`."
    )


def explain_import_failure(error: BaseException) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, ImportError) and (error.name or "").split(".")[0] == "rpy2":
        return (
            'rpy2 is not installed. Install R, then run `pip install "cipsdid-sl[r]"` '
            '(in a checkout, `pip install ".[r]"`) and `cipsdid setup-r`.'
        )
    if "R_getVar" in text or "undefined symbol" in text or "symbol 'R_" in text:
        return (
            f"This rpy2 does not fit this R ({text}). With R older than 4.5, run "
            "`pip install rpy2==3.5.17`; with a newer R, `pip install --upgrade rpy2`."
        )
    return (
        f"rpy2 could not start R ({text}). Check that R_HOME names R's folder, that R was built "
        "as a shared library, and that Python and R are built for the same processor."
    )


@lru_cache(maxsize=1)
def _start() -> tuple[Any, Any]:
    """rpy2's low-level interface, and the R environment that holds our functions."""
    if os.environ.get("R_HOME") or os.name != "nt":  # on Windows, rpy2 also reads the registry
        find_program("R")
    on_interrupt = signal.getsignal(signal.SIGINT)
    logger = logging.getLogger("rpy2")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(redefined by R|main thread|API mode).*")
            import rpy2.rinterface as rinterface

            rinterface.initr()
    except Exception as error:
        raise RUnavailable(explain_import_failure(error)) from None
    finally:
        logger.setLevel(level)
    if on_interrupt is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, on_interrupt)
    code = "\n".join((SCRIPTS / name).read_text(encoding="utf-8") for name in OUR_FUNCTIONS)
    return rinterface, rinterface.evalr(f"local({{\n{code}\nenvironment()\n}})")


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Conditions are collected in R. What is left is banners and progress lines."""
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
        rinterface, functions = _start()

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
