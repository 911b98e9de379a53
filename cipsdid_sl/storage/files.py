"""Saving findings, and opening them again. docs/saving.md describes the formats.

Every format version must open in every later release. To change what is stored, raise
FORMAT_VERSION, go on reading the older versions as they were written, and add a fixture.
"""

from collections.abc import Mapping
from pathlib import Path

from ..analysis.design import Design
from ..analysis.findings import Findings
from ..arrays import Array
from ..errors import InputError
from ..files import PathLike
from ..parallel import archive
from ..version import __version__
from . import findings as current
from .fields import Folder, NewFolder, require
from .legacy import READERS

FORMAT, FORMAT_VERSION = "cipsdid-sl result", 4


def to_bytes(findings: Findings) -> bytes:
    arrays: dict[str, Array] = {}
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    manifest["design"] = findings.design.name
    for name, own in (("result", findings), ("placebo", findings.placebo)):
        manifest[name] = own and current.write(own, NewFolder(arrays, name))
    return archive.pack(manifest, arrays)


def _read(reader: archive.Reader, designs: Mapping[str, Design]) -> Findings:
    saved = reader.manifest
    if saved["format_version"] == FORMAT_VERSION:
        read, design, main, prefix = current.read, saved["design"], saved["result"], "result"
    else:
        read, design, prefix = READERS[saved["format"], saved["format_version"]]
        main = saved.get("result", saved)
    placebo, kind = saved.get("placebo"), designs[design]
    placebo = placebo and read(placebo, Folder(reader, "placebo"), kind, None)
    return read(main, Folder(reader, prefix), kind, placebo)


def read_findings(path: PathLike, designs: Mapping[str, Design]) -> Findings:
    """Open a file of any format version. `designs` holds the kinds of study, by name."""
    path = Path(path).expanduser()
    path = path / "result.cipsdid" if (path / "result.cipsdid").is_file() else path
    if not path.is_file():
        remedy = "Name a saved result, such as result.cipsdid."
        raise InputError(f"There is no file '{path}'.", remedy)
    try:
        with archive.Reader(path) as reader:
            is_ours = reader.manifest["format"].startswith("cipsdid-sl ")
            require(is_ours, "it is another kind of file")
            if (version := reader.manifest["format_version"]) <= FORMAT_VERSION:
                return _read(reader, designs)
    except archive.DAMAGE as error:
        raise InputError(
            f"'{path}' is damaged, or is not a saved result ({error}).",
            "Copy it again, or run the analysis again.",
        ) from None
    raise InputError(
        f"'{path}' is in format version {version}, from a newer cipsdid-sl; this one reads up to "
        f"version {FORMAT_VERSION}.",
        "Upgrade to open it.",
    )
