"""Saving findings, and opening them again. docs/saving.md describes the formats.

Every format version must open in every later release. To change what is stored, raise
FORMAT_VERSION, go on reading the older versions as they were written, and add a fixture.
"""

from pathlib import Path

from ..arrays import Array
from ..errors import InputError
from ..files import PathLike
from ..findings.events import EventFindings
from ..findings.exposures import ExposureFindings
from ..findings.two_periods import Findings
from ..parallel import archive
from ..version import __version__
from . import event_study, exposure_effects, result, version_1

RESULT, EVENT_STUDY = "cipsdid-sl result", "cipsdid-sl event study"
EXPOSURE_EFFECTS = "cipsdid-sl exposure effects"
FORMAT_VERSION = 3
READERS = {
    (RESULT, 1): version_1.read,
    (RESULT, 2): result.read,
    (RESULT, 3): result.read,
    (EVENT_STUDY, 2): event_study.read,
    (EVENT_STUDY, 3): event_study.read,
    (EXPOSURE_EFFECTS, 3): exposure_effects.read,
}
AnyFindings = Findings | EventFindings | ExposureFindings


def to_bytes(findings: AnyFindings) -> bytes:
    arrays: dict[str, Array] = {}
    if isinstance(findings, Findings):
        kind, body = RESULT, result.write(findings, arrays)
    elif isinstance(findings, EventFindings):
        kind, body = EVENT_STUDY, event_study.write(findings, arrays)
    else:
        kind, body = EXPOSURE_EFFECTS, exposure_effects.write(findings, arrays)
    head = {"format": kind, "format_version": FORMAT_VERSION, "written_by": __version__}
    return archive.pack({**head, **body}, arrays)


def read_findings(path: PathLike) -> AnyFindings:
    path = Path(path).expanduser()
    path = path / "result.cipsdid" if (path / "result.cipsdid").is_file() else path
    if not path.is_file():
        raise InputError(f"There is no file '{path}'. Name a saved result, such as result.cipsdid.")
    try:
        with archive.Reader(path) as reader:
            kind, version = reader.manifest["format"], reader.manifest["format_version"]
            if not kind.startswith("cipsdid-sl "):
                raise ValueError("it is another kind of file")
            if version <= FORMAT_VERSION:
                return READERS[kind, version](reader)  # type: ignore[return-value]
    except archive.DAMAGE as error:
        raise InputError(
            f"'{path}' is damaged, or is not a saved result ({error}). Copy it again, or run the "
            "analysis again."
        ) from None
    raise InputError(
        f"'{path}' is in format version {version}, from a newer cipsdid-sl; this one reads up to "
        f"version {FORMAT_VERSION}. Upgrade to open it."
    )
