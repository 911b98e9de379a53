"""Installing the R packages of the eight standard learners."""

import subprocess

from .session import SCRIPTS, RUnavailable, find_program


def install_packages() -> None:
    """Install what is missing from CRAN. R reports its progress, and any cause of failure."""
    if subprocess.run([find_program("Rscript"), str(SCRIPTS / "install.R")]).returncode:
        raise RUnavailable("R's packages are not all installed; R's message above says why.")
