"""Reading R's data files, and those that its package haven reads. It needs R but not rpy2."""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from .session import SCRIPTS, RError, find_program

Chooser = Callable[[list[str]], Sequence[int]]


def rds_to_csv(
    source: Path,
    target: Path,
    kind: str = "rds",
    name: str | None = None,
    choose: Chooser | None = None,
) -> None:
    """Write a data frame as CSV, in the layout that read_rds.R describes.

    `kind` is "rds", "rda", "sav", "por", "sas7bdat" or "xpt", and `name` picks one of a workspace's
    data frames. `choose` gets the columns' names, with their bytes as Latin-1, and returns the
    indices of the columns to write.
    """
    script = str(SCRIPTS / "read_rds.R")
    command = [find_program("Rscript"), "--vanilla", script, str(source.absolute()), str(target)]
    command += [kind, "x" + (name or "").encode().hex()]  # Rscript would act on a name such as -e
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as messages:
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=messages) as process:
            assert process.stdout is not None
            if any(line.strip() == b"named" for line in process.stdout):
                names = target.read_bytes().decode("latin-1").split("\0")[:-1]
                chosen = choose(names) if choose else range(len(names))
                process.communicate("".join(f"{index + 1}\n" for index in chosen).encode())
        if process.returncode:
            messages.seek(0)
            raise RError(" ".join(messages.read().split()) or "R stopped while reading it.")
