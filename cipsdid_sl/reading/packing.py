"""Unpacking gzip, bzip2, xz and zip, within a limit on what comes out."""

import bz2
import gzip
import lzma
import re
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import InputError, Remedy, option, show, show_some
from .context import ReadContext
from .formats import first_bytes, first_match, is_document

MOST_BYTES = 2_000_000_000
MOST_GROWTH = 500  # times the packed size; real tables grow 3 to 50 times
ALWAYS_ALLOWED = 100_000_000
MOST_LAYERS = 3
STREAMS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
DATA = re.compile(
    r"\.(csv|tsv|tab|xlsx|dta|rds|rda|rdata|z?sav|por|sas7bdat|xpt|parquet|feather)\b"
)


def unpack(path: Path, scratch: Path, context: ReadContext) -> Path:
    """The path of the plain file: `path` itself, or a file in `scratch`."""
    if path.is_dir():
        return path
    if not path.is_file():  # a pipe can be read only once
        with open(path, "rb") as source, open(scratch / "piped", "wb") as target:
            shutil.copyfileobj(source, target)
        path = scratch / "piped"
    limit = min(MOST_BYTES, max(ALWAYS_ALLOWED, MOST_GROWTH * path.stat().st_size))
    for layer in range(MOST_LAYERS + 1):
        head, stem = first_bytes(path), scratch / f"layer{layer}"
        if opener := first_match(STREAMS, head):
            name = re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())
            with opener(path) as source:
                path = _copy(source, stem, name, limit)
        elif head.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                if is_document(archive.namelist()):
                    _check_size(sum(member.file_size for member in archive.infolist()), limit)
                    return path
                member = _data_file(archive, context)
                _check_size(member.file_size, limit)
                with archive.open(member) as source:
                    path = _copy(source, stem, member.filename, limit)
        else:
            return path
    raise InputError("it holds archives within archives.", "Unpack it first.")


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"decompressed, it is larger than {limit / 1e6:,.0f} MB. The limit is "
            f"{MOST_BYTES / 1e9:g} GB, or {MOST_GROWTH} times the packed size.",
            "If it really is a table that large, unpack it first, or save it as plain CSV.",
        )


def _copy(source: Any, stem: Path, name: str, limit: int) -> Path:
    """Of the name inside the archive, only a plain suffix is kept."""
    suffix = re.search(r"\.[A-Za-z0-9]{1,10}$", name)
    path = stem.with_suffix(suffix[0] if suffix else "")
    with open(path, "wb") as target:
        while piece := source.read(1 << 20):
            _check_size(target.tell() + len(piece), limit)
            target.write(piece)
    return path


def _data_file(archive: zipfile.ZipFile, context: ReadContext) -> zipfile.ZipInfo:
    """The only file, the only one with a data file's suffix, or the one that `sheet` names."""
    files = {
        member.filename: member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    }
    found = [name for name in files if context.sheet in (name, PurePosixPath(name).name)]
    if found:
        context.sheet = None
    found = found or [name for name in files if DATA.search(name.lower())] or list(files)
    if len(found) != 1:
        raise InputError(
            f"it is a zip archive of {len(files)} files ({show_some(found, 12)}).",
            Remedy(f"Unpack it, or say which to read with {option('sheet')}.", "sheet"),
        )
    member = files[found[0]]
    known = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    if member.flag_bits & 1 or member.compress_type not in known:
        raise InputError(
            "it is a zip archive with a password, or with a method such as Deflate64.",
            "Unpack it first.",
        )
    if len(files) > 1:
        context.note(f"{show(found[0])} was read from the archive.")
    return member
