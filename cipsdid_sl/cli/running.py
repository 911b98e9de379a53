"""What every command shares: one message for each error, and exit codes."""

import argparse
import errno
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from ..errors import CipsdidWarning, FitError, InputError, NoReuseWarning
from ..options import options_of
from ..settings import Settings


class Parser(argparse.ArgumentParser):
    """A command-line parser that reports mistakes as `cipsdid` does, and allows no abbreviation.

    Parameters
    ----------
    **options
        As for `argparse.ArgumentParser`.
    """

    def __init__(self, **options: Any):
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        """Print a mistake in the command on one line, and exit with code 2.

        Parameters
        ----------
        message : str
            What is wrong, without a full stop.
        """
        self.exit(2, f"error: {message}. See `{self.prog} --help`.\n")


def add_running_options(parser: argparse.ArgumentParser, out_required: bool = False) -> None:
    """Give your command the options --out, --seed, --n-jobs and --scheduler.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The parser to add them to.
    out_required : bool, default False
        Whether --out must be given.

    Examples
    --------
    >>> from cipsdid_sl import toolkit
    >>> parser = toolkit.Parser(prog="study")
    >>> toolkit.add_running_options(parser)
    >>> parser.parse_args(["--seed", "7"]).seed
    7
    """
    add = parser.add_argument_group("running").add_argument
    add_out(add, out_required)
    add_workers(add)


def add_out(add: Callable[..., Any], required: bool = False) -> None:
    add(
        "--out",
        type=lambda text: Path(text).expanduser(),
        metavar="DIR",
        required=required,
        help="write the results here; the same command resumes after an interruption",
    )


def add_workers(add: Callable[..., Any]) -> None:
    add("--seed", type=int, default=0, help=f"{options_of(Settings)['seed'].help} (default 0)")
    add("--n-jobs", type=int, default=-1, metavar="N", help="workers (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")


def tell(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def _quiet_after_interrupt() -> Iterator[None]:
    """Silence the threads that serve the workers after Ctrl-C, which can make them fail."""

    def interrupt(*arguments: Any) -> None:
        threading.excepthook = lambda failure: None
        raise KeyboardInterrupt

    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def guarded(work: Callable[[], int | None]) -> int:
    """Run your command, and report bad input or a failed fit as a message and an exit code.

    An analysis's warnings are not shown meanwhile, so print the result, which lists them.

    Parameters
    ----------
    work : callable
        Takes no arguments, and returns an exit code or None.

    Returns
    -------
    int
        The code from `work`, or 0 for None; 1 for a fit that failed; 2 for bad input or a full
        disk; 130 for Ctrl-C.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _quiet_after_interrupt(), warnings.catch_warnings():
            warnings.simplefilter("ignore", CipsdidWarning)  # commands print these themselves
            warnings.simplefilter("default", NoReuseWarning)
            code = work() or 0
        sys.stdout.flush()
        return code
    except (InputError, FitError) as error:
        tell(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        tell("Interrupted. With --out, the same command goes on from what was finished.")
        return 130
    except OSError as error:
        is_closed = isinstance(error, BrokenPipeError)  # as when piped into `head`
        if not is_closed and error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not is_closed:
            tell(f"error: Cannot write the output: {error.strerror}. Send it somewhere else.")
        return 0 if is_closed else 2
