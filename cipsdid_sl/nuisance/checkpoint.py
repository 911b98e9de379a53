"""Finished fits on disk, each under a hash of everything that it depends on."""

import hashlib
import json
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from . import archive
from ..arrays import Array
from ..files import PathLike, check_writable, write_file
from .job import Job
from .predictions import FitRecord


@lru_cache(maxsize=1)
def code_digest() -> str:
    """A hash of this package's own code, which can change while its version does not."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for folder in (package, package.with_name("r_bridge")):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.R")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Checkpoint:
    def __init__(self, folder: PathLike):
        check_writable(folder)
        self.folder = Path(folder).expanduser()

    def path(self, job: Job, learner_identity: str) -> Path:
        """`learner_identity` covers the learner's settings, code and library versions."""
        parts = [code_digest(), learner_identity, job.panel.digest, job.layout, job.nuisance]
        parts += map(str, (job.repeat, job.fold, job.seed, job.zero_weights))
        digest = hashlib.sha256(json.dumps(parts).encode() + job.split.tobytes())
        if job.log_odds is not None:
            digest.update(job.log_odds.tobytes())
        return self.folder / f"{digest.hexdigest()[:40]}.fit"

    @staticmethod
    def load(path: Path) -> tuple[Array, FitRecord] | None:
        """None if the fit is not there, or is damaged; either way it is fitted again."""
        try:
            record, arrays = archive.unpack(path)
            return arrays["predictions"], archive.rebuild(FitRecord, record)
        except archive.DAMAGE:
            return None

    @staticmethod
    def store(path: Path, predictions: Array, record: FitRecord) -> None:
        write_file(path, archive.pack(asdict(record), {"predictions": predictions}))
