"""Telling whether stored work was done by the code that is now installed."""

import hashlib
from functools import lru_cache
from pathlib import Path


@lru_cache(maxsize=1)
def code_digest() -> str:
    """A hash of this package's own code, which can change while its version does not."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for folder in (package, package.with_name("r_bridge")):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.R")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()
