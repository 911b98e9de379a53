"""The one way to find R, and what it says of its version."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from .errors import RUnavailable

SCRIPTS = Path(__file__).with_name("R")
MACOS_HOME = "/Library/Frameworks/R.framework/Resources"
Version = tuple[int, ...]


def as_version(text: str) -> Version:
    return tuple(int(part) for part in re.findall(r"\d+", text)[:3])


def _registered_homes() -> list[str]:
    """What R's Windows installer has recorded: the user's own first, and the newest first."""
    try:
        registry = import_module("winreg")
    except ImportError:
        return []
    homes = []
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        with suppress(OSError), registry.OpenKey(hive, r"Software\R-core\R") as key:
            versions = [registry.EnumKey(key, i) for i in range(registry.QueryInfoKey(key)[0])]
            for version in sorted(versions, key=as_version, reverse=True):
                with suppress(OSError), registry.OpenKey(key, version) as entry:
                    homes.append(registry.QueryValueEx(entry, "InstallPath")[0])
            homes.append(registry.QueryValueEx(key, "InstallPath")[0])
    return homes


def _under(home: str, name: str) -> str | None:
    return shutil.which(name, path=os.path.join(home, "bin"))


def find_home() -> str | None:
    """R's folder: R_HOME, or else where its installer put it. None if R is on the path."""
    if home := os.environ.get("R_HOME"):
        if _under(home, "Rscript"):
            return home
        raise RUnavailable(
            f"R_HOME is {home!r}, but R is not there. Unset it, or set it to what `R RHOME` prints."
        )
    if shutil.which("Rscript"):
        return None
    for home in (*_registered_homes(), MACOS_HOME):
        if _under(home, "Rscript"):
            return home
    raise RUnavailable(
        "R was not found. Install R and put it on the PATH (or set R_HOME to its folder), "
        "then run `cipsdid setup-r`."
    )


def find_program(name: str) -> str:
    """The path of R or Rscript."""
    home = find_home()
    found = _under(home, name) if home else shutil.which(name)
    if not found:
        raise RUnavailable(f"R has no program named {name} beside its Rscript. Reinstall R.")
    return found


def home_setting() -> dict[str, str]:
    """The variable that leads rpy2 to the R that we found."""
    home = find_home()
    return {"R_HOME": home} if home else {}


def rscript(*arguments: str) -> str:
    """What Rscript prints."""
    program = find_program("Rscript")
    try:
        done = subprocess.run([program, *arguments], capture_output=True, errors="replace")
    except OSError as error:
        raise RUnavailable(f"{program} does not run ({error.strerror}). Reinstall R.") from None
    if done.returncode:
        cause = " ".join(done.stderr.split()) or f"exit code {done.returncode}"
        raise RUnavailable(f"{program} does not run ({cause}). Fix that, or reinstall R.")
    return done.stdout


def r_version() -> Version:
    printed = rscript("--vanilla", "--default-packages=NULL", "-e", "cat(format(getRversion()))")
    text = printed.strip().rpartition("\n")[2]  # a warning may come first
    if as_version(text) < (4,):
        raise RUnavailable(f"R is version {text}, and 4.0 or later is needed. Install a newer R.")
    return as_version(text)
