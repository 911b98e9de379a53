"""Reading an .rds file, which needs R but neither rpy2 nor any package."""

import subprocess
from pathlib import Path

from .session import SCRIPTS, RError, find_program


def rds_to_csv(source: Path, target: Path) -> None:
    """Write a data frame as UTF-8 CSV, in the layout that read_rds.R describes."""
    script = str(SCRIPTS / "read_rds.R")
    command = [find_program("Rscript"), "--vanilla", script, str(source.absolute()), str(target)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RError(" ".join(done.stderr.split()))
